// Command peers times this project's codecs beside other implementations.
//
//	peers msd SCHEMA   against the C that asn1c generates from the version 3 schema
//	peers nmea FOLDER  against adrianmo/go-nmea, on the *.log files in a folder
package main

import (
	"fmt"
	"math"
	"os"
	"testing"
	"time"
)

// Many short rounds, of which the fastest counts, see past other load on the machine.
const rounds = 600

func main() {
	comparisons := map[string]func(path string) error{"msd": compareMSD, "nmea": compareNMEA}
	if len(os.Args) != 3 || comparisons[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "usage: peers msd SCHEMA | bench nmea FOLDER")
		os.Exit(2)
	}
	if err := comparisons[os.Args[1]](os.Args[2]); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// race is one job, done by us and by a peer.
type race struct {
	job, peerName string
	operations    int // in each round
	ours          func()
	peer          func() (time.Duration, error) // times its own round
}

// run lets the two take turns, and prints the result.
func (r race) run() error {
	ours, peer := time.Duration(math.MaxInt64), time.Duration(math.MaxInt64)
	for range rounds {
		took, err := r.peer()
		if err != nil {
			return fmt.Errorf("%s: %w", r.peerName, err)
		}
		ours, peer = min(ours, timed(r.ours)), min(peer, took)
	}
	each := func(round time.Duration) float64 { return float64(round) / float64(r.operations) }
	fmt.Printf("%-28s ours %6.1f ns, %.0f allocations; %s %6.1f ns; %.1f times as fast\n",
		r.job, each(ours), testing.AllocsPerRun(10, r.ours), r.peerName, each(peer), each(peer)/each(ours))
	return nil
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}
