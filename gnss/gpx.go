package gnss

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/msd"
)

// isGPX judges by the first bytes of a file.
func isGPX(head []byte) bool {
	head = bytes.TrimLeft(head, "\uFEFF \t\r\n")
	return bytes.HasPrefix(head, []byte("<")) && (bytes.Contains(head, []byte("<gpx")) || bytes.Contains(head, []byte(":gpx")))
}

// gpxPoint is a point of a track, with the text of each element inside it.
type gpxPoint map[string]string

// readGPX gives onFix the points of each track. Waypoints and routes are plans, not
// fixes. A file that a logger left unfinished is read as far as it goes.
func (d *Decoder) readGPX(file io.Reader, onFix func(Fix)) error {
	defer d.flush(onFix)
	tokens := xml.NewDecoder(asciiOnly{file})
	tokens.Strict = false
	tokens.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var point gpxPoint // nil between points
	element, points := "", 0
	for {
		token, err := tokens.RawToken()
		switch syntax, isSyntax := errors.AsType[*xml.SyntaxError](err); {
		case err == nil:
		case !errors.Is(err, io.EOF) && (!isSyntax || !strings.Contains(syntax.Msg, "EOF")):
			return fmt.Errorf("not valid GPX: %w", err)
		case points == 0:
			return fmt.Errorf("%w, and this GPX file has no track", ErrNotALog)
		default:
			return nil
		}
		switch t := token.(type) {
		case xml.StartElement:
			if element = t.Name.Local; element == "trkpt" {
				point = gpxPoint{}
				for _, attribute := range t.Attr {
					point[attribute.Name.Local] = attribute.Value
				}
			}
		case xml.CharData:
			if point != nil && element != "" {
				point[element] = string(t)
			}
		case xml.EndElement:
			if element = ""; t.Name.Local == "trkpt" {
				if fix, ok := point.fix(); ok {
					d.take(fix, onFix)
				}
				point, points = nil, points+1
			}
		}
	}
}

func (p gpxPoint) fix() (Fix, bool) {
	lat, lon := p.number("lat"), p.number("lon")
	fix := Fix{
		Latitude: lat.Value, Longitude: lon.Value, Course: p.number("course"), Speed: p.number("speed"),
		Radius: radiusPerHDOP * p.number("hdop").Value,
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} { // GPX times are UTC, with or without the Z
		if at, err := time.Parse(layout, strings.TrimSpace(p["time"])); err == nil {
			fix.Time = at
		}
	}
	return fix, lat.Present && lon.Present && strings.TrimSpace(p["fix"]) != "none"
}

func (p gpxPoint) number(name string) msd.Optional[float64] {
	value, err := strconv.ParseFloat(strings.TrimSpace(p[name]), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return msd.Optional[float64]{}
	}
	return msd.Some(value)
}

// asciiOnly blanks every other character. Only names and notes hold any, so this
// serves for every code page.
type asciiOnly struct{ io.Reader }

func (r asciiOnly) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, b := range p[:n] {
		if b >= 0x80 {
			p[i] = ' '
		}
	}
	return n, err
}
