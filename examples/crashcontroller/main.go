// Command crashcontroller shows how an airbag controller's gateway uses package
// client. It reads an accelerometer from standard input, one sample a millisecond
// as "X Y" in g, and starts an automatic eCall when the vehicle's velocity changes
// too fast. Its threshold is an example, and no crash algorithm.
//
//	yes -- "-20 2" | head -60 | crashcontroller ivs.sock
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/client"
)

const (
	window       = 150               // samples over which velocity is summed
	kmhPerSample = 9.81 * 3.6 / 1000 // at 1 g
	threshold    = 25                // km/h
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: crashcontroller SOCKET < samples")
		os.Exit(2)
	}
	if err := run(context.Background(), client.Client{Socket: os.Args[1]}, os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, unit client.Client, sensor io.Reader, out io.Writer) error {
	// What is known beforehand is sent beforehand, and again when it changes.
	if err := unit.Set(ctx, api.Vehicle{Occupants: new(2), Battery: api.BatteryOK}); err != nil {
		return err
	}
	events, err := unit.Watch(ctx)
	if err != nil {
		return err
	}
	defer events.Close()

	crash, err := awaitCrash(sensor)
	if err != nil {
		return err
	}
	// The crash's data goes with the trigger, so the first MSD is sure to have it.
	if _, err := unit.Trigger(ctx, api.KindAutomatic, crash); err != nil {
		return err
	}
	for {
		event, err := events.Next()
		if err != nil {
			return err
		}
		fmt.Fprintln(out, event)
		switch event.Event {
		case api.EventMSDAcknowledged:
			return nil
		case api.EventEnded:
			if event.Kind == api.KindAutomatic {
				return errors.New("the eCall ended before its MSD was acknowledged")
			}
		}
	}
}

func awaitCrash(sensor io.Reader) (api.Vehicle, error) {
	var recent [window]struct{ x, y float64 }
	var x, y float64
	for i := 0; math.Hypot(x, y) < threshold; i++ {
		sample := &recent[i%window]
		x, y = x-sample.x*kmhPerSample, y-sample.y*kmhPerSample
		if _, err := fmt.Fscan(sensor, &sample.x, &sample.y); err != nil {
			return api.Vehicle{}, fmt.Errorf("no crash before the sensor ended: %w", err)
		}
		x, y = x+sample.x*kmhPerSample, y+sample.y*kmhPerSample
	}
	impact := api.ImpactOther
	switch {
	case -x > math.Abs(y):
		impact = api.ImpactFront
	case x > math.Abs(y):
		impact = api.ImpactRear
	}
	return api.Vehicle{Impact: impact, DeltaVX: new(int(x)), DeltaVY: new(int(y))}, nil
}
