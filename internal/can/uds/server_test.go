package uds

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
)

type fakeUnit struct {
	status    api.Status
	refusal   error
	testCalls int
}

func (u *fakeUnit) Status() api.Status             { return u.status }
func (u *fakeUnit) SelfTest(context.Context) error { return u.refusal }
func (u *fakeUnit) PreviewMSD() ([]byte, error)    { return []byte("position"), u.refusal }

func (u *fakeUnit) TestLoop(context.Context) (bool, error) {
	if u.refusal == nil {
		time.Sleep(3 * time.Second)
	}
	return len(u.status.Faults) == 0, u.refusal
}

func (u *fakeUnit) TestCall() error {
	if u.refusal == nil {
		u.testCalls++
	}
	return u.refusal
}

// tester is a Transport that plays requests and pauses, and keeps the responses.
type tester struct{ script, responses []string }

func (t *tester) Receive(context.Context) ([]byte, error) {
	for len(t.script) > 0 {
		word := t.script[0]
		t.script = t.script[1:]
		pause, err := time.ParseDuration(word)
		if err != nil {
			return hex.DecodeString(word)
		}
		time.Sleep(pause)
	}
	return nil, io.EOF
}

func (t *tester) Send(_ context.Context, message []byte) error {
	t.responses = append(t.responses, fmt.Sprintf("%X", message))
	return nil
}

func newServer() (*Server, *fakeUnit) {
	unit := &fakeUnit{status: api.Status{Firmware: "1.2", Vehicle: api.Vehicle{VIN: "VIN", Battery: api.BatteryLow}}}
	return &Server{Unit: unit, Memory: new(FaultMemory), SoftwareHash: func() []byte { return []byte{0xAA} }, ConfigHash: []byte{0xBB}}, unit
}

func ask(t *testing.T, s *Server, script string) string {
	transport := &tester{script: strings.Fields(script)}
	synctest.Test(t, func(t *testing.T) { s.Serve(t.Context(), transport) })
	return strings.Join(transport.responses, " ")
}

const extended = "5003003201F4 "

func TestResponses(t *testing.T) {
	for script, want := range map[string]string{
		"1001 1003 1083 1002 10 100300":      "5001003201F4 " + extended + "7F1012 7F1013 7F1013",
		"3E00 3E80 3E01 3E81 3E 3E0000":      "7E00 7F3E12 7F3E12 7F3E13 7F3E13",
		"22F190 22F195 22FD00":               "62F19056494E 62F195312E32 62FD0002",
		"22FD01FD03FD02 22FD03 22FD10":       "62FD01AAFD02BB 7F2231 7F2231",
		"22 22F1 22F19000":                   "7F2213 7F2213 7F2213",
		"22" + strings.Repeat("F190", 17):    "7F2213",
		"1902FF 1901FF 1902 19":              "590289 7F1912 7F1913 7F1913",
		"14FFFFFF 149E0100 14123456 14FF":    "54 54 7F1431 7F1413",
		"31010200 31810200 31020200 310102":  "71010200 7F3112 7F3113",
		"31010299 3101020000 31010201":       "7F3131 7F3113 7F317F",
		"1101 2701 2EF19000 00 FF":           "7F1111 7F2711 7F2E11 7F0011 7FFF11",
		"1003 31010201 1001 31010201":        extended + "71010201 5001003201F4 7F317F",
		"1003 4s 3E80 4s 31010201":           extended + "71010201",
		"1003 5001ms 31010201":               extended + "7F317F",
		"31010210 1003 31810210 4s 31010201": "7F317F " + extended + "7F3178 7F3178 7101021000 71010201",
	} {
		s, _ := newServer()
		assert.Equal(t, want, ask(t, s, script), script)
	}
}

func TestWhatTheUnitRefuses(t *testing.T) {
	s, unit := newServer()
	s.Roadworthiness = true
	assert.Equal(t, "62FD10706F736974696F6E", ask(t, s, "22FD10"))
	unit.refusal, unit.status.Vehicle.VIN = errors.New("an eCall is open"), ""
	assert.Equal(t, extended+"7F2222 7F2222 7F3122 7F3122 7F3122", ask(t, s, "1003 22F190 22FD10 31010200 31010201 31010210"))
}

func TestTroubleCodes(t *testing.T) {
	s, unit := newServer()
	s.Memory.Note([]api.Fault{{Item: "sim"}, {Item: "gnss"}, {Item: "speech"}})
	unit.status.Faults = []api.Fault{{Item: "new"}, {Item: "gnss"}, {Item: "msd"}}
	const lasting = "9E0500899E8600899EFF0089"
	assert.Equal(t, "5902899E020008"+lasting+" 590289"+lasting+" 590289", ask(t, s, "1902FF 190201 190204"))
	assert.Equal(t, "54 5902899E020008"+lasting+" 54 590289"+lasting, ask(t, s, "149E0100 190208 14FFFFFF 190208"))
	assert.Equal(t, extended+"7F3178 7F3178 7101021001", ask(t, s, "1003 31010210"))
}

// FuzzServe demands that no request gives the position, and that only the routine
// for it makes a call.
func FuzzServe(f *testing.F) {
	f.Add([]byte{0x10, 0x03}, []byte{0x31, 0x01, 0x02, 0x01})
	f.Add([]byte{0x22, 0xFD, 0x10}, []byte{0x19, 0x02, 0xFF})
	f.Fuzz(func(t *testing.T, first, second []byte) {
		s, unit := newServer()
		script := fmt.Sprintf("%X %X", first, second)
		require.NotContains(t, ask(t, s, script), fmt.Sprintf("%X", "position"))
		if unit.testCalls > 0 {
			require.Regexp(t, "^10[08]3 31[08]10201$", script)
		}
	})
}
