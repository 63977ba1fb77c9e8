// Package runner reads scenario files and runs them: the real firmware, on mock
// hardware, against a virtual modem, receiver, IMS core and PSAP, in virtual time.
// docs/scenarios.md describes the format.
//
// A scenario is a list of steps. Each kind of step is one entry in a table of one of
// the steps_*.go files, which turns its words into an action on the world. The world
// writes all that it sees to one timeline, and expectations read only that.
//
// To add a step, add its entry, and run "go test -update" to put it in the docs. To
// make something new expectable, record an entry and list its kind in subjects.
package runner
