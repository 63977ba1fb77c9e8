package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/ecall/ecall/gnss"
	"github.com/ecall/ecall/internal/cli"
)

func gnssCommand() cli.Command {
	return cli.Command{
		Name:    "gnss",
		Args:    "[FILE]",
		Summary: "Show the last valid fix in a log of NMEA, UBX, GPX, +CGPSINFO or gpsd, from a file or standard input.",
		Setup:   setupGNSS,
	}
}

func setupGNSS(flags *flag.FlagSet) cli.Action {
	var decoder gnss.Decoder
	asJSON := flags.Bool("json", false, "print time, lat, lon and course as JSON, or null")
	flags.Func("not-before", "correct week rollover: add 1024 weeks to dates before `DATE`, such as 2019-04-07", func(text string) (err error) {
		decoder.NotBefore, err = parseNotBefore(strings.TrimSpace(text))
		return err
	})
	return func(_ context.Context, std cli.Streams, args []string) error {
		log, err := openInput(std, args)
		if err != nil {
			return err
		}
		defer log.Close()

		var last *gnss.Fix
		switch err := decoder.ReadLog(log, func(fix gnss.Fix) { last = &fix }); {
		case errors.Is(err, gnss.ErrNotALog):
			return fmt.Errorf("%w; was this recorded from a receiver, at the right baud rate?", err)
		case err != nil:
			return err
		}
		if *asJSON {
			return json.NewEncoder(std.Out).Encode(newFixJSON(last))
		}
		_, err = io.WriteString(std.Out, fixTable(last))
		return err
	}
}

func parseNotBefore(text string) (time.Time, error) {
	for _, layout := range []string{time.DateOnly, time.RFC3339} {
		if date, err := time.Parse(layout, text); err == nil {
			return date, nil
		}
	}
	return time.Time{}, errors.New("write the date as YYYY-MM-DD")
}

type fixJSON struct {
	Time   *string  `json:"time"`
	Lat    float64  `json:"lat"`
	Lon    float64  `json:"lon"`
	Course *float64 `json:"course"`
}

func newFixJSON(fix *gnss.Fix) *fixJSON {
	if fix == nil {
		return nil
	}
	const scale = 1e9 // nine decimals are a tenth of a millimetre
	out := &fixJSON{Lat: math.Round(fix.Latitude*scale) / scale, Lon: math.Round(fix.Longitude*scale) / scale}
	if !fix.Time.IsZero() {
		text := fix.Time.Format("2006-01-02T15:04:05.000Z")
		out.Time = &text
	}
	if fix.Course.Present {
		out.Course = &fix.Course.Value
	}
	return out
}

func fixTable(fix *gnss.Fix) string {
	if fix == nil {
		return "No fix.\n"
	}
	var table strings.Builder
	row := func(name string, known bool, value string) {
		if !known {
			value = "unknown"
		}
		fmt.Fprintf(&table, "%-10s%s\n", name, value)
	}
	position := fmt.Sprintf("%.6f, %.6f", fix.Latitude, fix.Longitude)
	if fix.DeadReckoned {
		position += " (dead reckoning)"
	}
	row("Time", !fix.Time.IsZero(), fix.Time.Format("2006-01-02 15:04:05.000 UTC"))
	row("Position", true, position)
	row("Accuracy", fix.Radius > 0, fmt.Sprintf("%.1f m (95 %%)", fix.Radius))
	row("Course", fix.Course.Present, fmt.Sprintf("%.1f°", fix.Course.Value))
	row("Speed", fix.Speed.Present, fmt.Sprintf("%.1f km/h", fix.Speed.Value*3.6))
	return table.String()
}
