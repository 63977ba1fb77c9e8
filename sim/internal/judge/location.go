package judge

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// Location is what a PIDF-LO says.
type Location struct {
	Position
	Shape  string  // such as "Point" or "Circle"
	Radius float64 // in metres, of a circle or an ellipse's major axis
}

// ReadLocation reads the first location of a PIDF-LO (RFC 4119, RFC 5491). One
// that has no centre, such as a civic address or a polygon, gives ErrNoPosition.
func ReadLocation(document []byte) (Location, error) {
	root, err := readXML(document)
	if err != nil {
		return Location{}, err
	}
	for _, info := range root.find(geoprivSpace, "location-info") {
		for _, shape := range info.descendants() {
			if i := slices.IndexFunc(shape.Children, named(gmlSpace, "pos")); i >= 0 {
				return readShape(shape, shape.Children[i].Text)
			}
		}
	}
	return Location{}, ErrNoPosition
}

// ErrNoPosition is ReadLocation's error for a location without coordinates.
var ErrNoPosition = errors.New("no gml:pos in the location")

const (
	pidfSpace    = "urn:ietf:params:xml:ns:pidf"
	geoprivSpace = "urn:ietf:params:xml:ns:pidf:geopriv10"
	gmlSpace     = "http://www.opengis.net/gml"
	shapeSpace   = "http://www.opengis.net/pidflo/1.0"
	metres       = "urn:ogc:def:uom:EPSG::9001"
)

var dimensions = map[string]int{"urn:ogc:def:crs:EPSG::4326": 2, "urn:ogc:def:crs:EPSG::4979": 3}

func readShape(shape element, pos string) (Location, error) {
	location := Location{Shape: shape.XMLName.Local}
	numbers := strings.Fields(pos)
	if n := dimensions[shape.attr("srsName")]; n == 0 || n != len(numbers) {
		return location, fmt.Errorf("%d coordinates with srsName %q", len(numbers), shape.attr("srsName"))
	}
	var latErr, lonErr error
	location.Lat, latErr = strconv.ParseFloat(numbers[0], 64)
	location.Lon, lonErr = strconv.ParseFloat(numbers[1], 64)
	if onEarth := math.Abs(location.Lat) <= 90 && math.Abs(location.Lon) <= 180; latErr != nil || lonErr != nil || !onEarth {
		return location, fmt.Errorf("%q is no latitude and longitude", pos)
	}
	for _, radius := range append(shape.find(shapeSpace, "radius"), shape.find(shapeSpace, "semiMajorAxis")...) {
		location.Radius, _ = strconv.ParseFloat(strings.TrimSpace(radius.Text), 64)
		if positive := location.Radius > 0; !positive || radius.attr("uom") != metres {
			return location, fmt.Errorf("a radius of %q in %q", radius.Text, radius.attr("uom"))
		}
	}
	return location, nil
}

var locationChecks = []check{
	{Check{"location.presence", defaultInvite + " A8; TS 24.229 5.1.6.8.2, 5.1.6.8.3, 5.1.6.10"}, locationIsDue, func(s *subject) outcome {
		if s.profile.Location == Absent {
			return first(s.lacks("Geolocation"), want(!hasPIDF(s), "no location, as the device has none", "a PIDF-LO"))
		}
		return want(s.Has("Geolocation") || hasPIDF(s), "the location that the device has", "")
	}},
	{Check{"location.reference", defaultInvite + " A8; RFC 6442 4.1"}, mentionsLocation, func(s *subject) outcome {
		part := s.Part(sipmsg.TypePIDF)
		if part == nil {
			return want(false, "the location by value, in an "+sipmsg.TypePIDF+" part", "")
		}
		return s.header("Geolocation", slices.ContainsFunc(uris(s.Header, "Geolocation"), part.Names), "<cid:"+part.ID()+">")
	}},
	{Check{"location.routing", "TS 24.229 5.1.6.8.2; RFC 6442 4.2"}, hasHeader("Geolocation"), listing("Geolocation-Routing", "yes")},
	{Check{"location.disposition", "TS 24.229 5.1.6.8.2; RFC 8147 6"}, all(hasPIDF, isInvite), func(s *subject) outcome {
		return disposition(s.Part(sipmsg.TypePIDF).Header, true, "render", "by-reference")
	}},
	{Check{"location.pidf", defaultInvite + " A8; RFC 4119 2.2; RFC 3863 4.1"}, hasPIDF, checkPIDF},
	{Check{"location.shape", "RFC 5491 5"}, hasPIDF, func(s *subject) outcome {
		_, err := ReadLocation(s.Part(sipmsg.TypePIDF).Body)
		return want(err == nil || errors.Is(err, ErrNoPosition) || errors.Is(err, errNotXML), "a shape in WGS 84 and metres", fmt.Sprint(err))
	}},
	{Check{"location.position", "TS 34.229-1 19.1.1.4, 19.3.1.4"}, all(hasPIDF, positionKnown), func(s *subject) outcome {
		location, err := ReadLocation(s.Part(sipmsg.TypePIDF).Body)
		if err != nil {
			return want(!errors.Is(err, ErrNoPosition), "coordinates", "")
		}
		return near(*s.profile.Position, location.Position, max(tolerance, location.Radius))
	}},
}

func hasPIDF(s *subject) bool          { return s.Part(sipmsg.TypePIDF) != nil }
func mentionsLocation(s *subject) bool { return s.Has("Geolocation") || hasPIDF(s) }
func positionKnown(s *subject) bool    { return s.profile.Position != nil }

func locationIsDue(s *subject) bool {
	return s.profile.Location != Either && (emergencyInvite(s) || revealingUpdate(s))
}

// revealingUpdate is the UPDATE that follows the news that a call is an emergency call.
func revealingUpdate(s *subject) bool {
	return s.Method == "UPDATE" && s.session != nil && s.session.revealed && !s.session.located
}

func checkPIDF(s *subject) outcome {
	root, err := readXML(s.Part(sipmsg.TypePIDF).Body)
	if err != nil {
		return want(false, "an XML document", err.Error())
	}
	geoprivs := root.find(geoprivSpace, "geopriv")
	outcomes := []outcome{
		equal("the root element", xml.Name{Space: pidfSpace, Local: "presence"}, root.XMLName),
		want(root.attr("entity") != "", "an entity attribute", ""),
		want(len(geoprivs) > 0, "a geopriv element", ""),
	}
	for _, geopriv := range geoprivs {
		for _, name := range []string{"location-info", "usage-rules"} {
			outcomes = append(outcomes, equal(name+" elements in geopriv:", 1, len(geopriv.find(geoprivSpace, name))))
		}
	}
	for _, stamp := range root.find(pidfSpace, "timestamp") {
		_, err := time.Parse(time.RFC3339, strings.TrimSpace(stamp.Text))
		outcomes = append(outcomes, want(err == nil, "a timestamp as in RFC 3339", stamp.Text))
	}
	return first(outcomes...)
}

// tolerance is how far off a position may be, in metres (Regulation (EU) 2017/79 annex II).
const tolerance = 150

func near(truth, seen Position, within float64) outcome {
	const metresPerDegree = 111_195
	east := math.Remainder(seen.Lon-truth.Lon, 360) * math.Cos(truth.Lat*math.Pi/180)
	distance := math.Hypot(seen.Lat-truth.Lat, east) * metresPerDegree
	return want(distance <= within, fmt.Sprintf("a position within %.0f m of %.6f, %.6f", within, truth.Lat, truth.Lon),
		fmt.Sprintf("%.6f, %.6f, which is %.0f m away", seen.Lat, seen.Lon, distance))
}

// disposition wants one of the types, and handling=optional if optional is set.
func disposition(h sipmsg.Header, optional bool, types ...string) outcome {
	value, params := sipmsg.CutParams(strings.ToLower(h.Get("Content-Disposition")))
	expected := strings.Join(types, " or ")
	if optional {
		expected += " with handling=optional"
	}
	ok := slices.Contains(types, value) && (!optional || params.Get("handling") == "optional")
	return want(ok, expected, shown(h, "Content-Disposition"))
}
