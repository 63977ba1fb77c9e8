// Package buildinfo says which build this is, and when it was made.
package buildinfo

import (
	"runtime/debug"
	"time"
)

// The Makefile sets both from the last commit, so that builds are reproducible.
var (
	version = ""
	date    = "2026-12-01" // for a plain go build: no later than this source
)

// Version names the build.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// Date is a day that has certainly begun. A clock that shows less is wrong.
func Date() time.Time {
	day, _ := time.Parse(time.DateOnly, date) // the zero time holds no clock back
	return day
}
