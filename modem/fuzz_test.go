package modem

import (
	"bytes"
	"io"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/modem/internal/at"
	"github.com/ecall/ecall/modem/internal/reply"
)

// FuzzLines gives the input to every parser, and then to a whole driver as the
// reply to each of its commands.
func FuzzLines(f *testing.F) {
	for _, seed := range []string{
		"+CEREG: 2,1, 1F00, 20 ,79D903 ,7\n+COPS: 1,2,\"46000\",7\n+CSQ: 20,99\n+CNEM: 1,0,1\nOK",
		"+CPIN: READY\n001010123456789\n+CRSM: 144,0,\"19F1FF01\"\n+CCHO: 1\n+CGLA: 4,\"9000\"\nOK",
		"Quectel\n+CLCC: 1,0,0,0,0\n^DSCI: 1,0,3,0\n+CEER: 1,16\nOK",
		"+CGCONTRDP: 3,6,\"sos\",\"2.197.17.49\",\"255.255.255.255\",\"fd00::1/64\"\n+CGEV: NW PDN DEACT 3\nOK",
		"+CEN1: 0,286,01F\n+CEN2: 4,110\nVOICE CALL: BEGIN\n+CME ERROR: SIM busy",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var lines []at.Line
		for s := range strings.SplitSeq(text, "\n") {
			line := at.ParseLine(s)
			lines = append(lines, line)
			r, ok := reply.ParseRegistration(line)
			require.Equal(t, ok, r.State >= 0)
			require.Contains(t, []int{0, 3}, len(reply.ParseOperator(line.Fields()).MCC))
			require.LessOrEqual(t, reply.ParseCause(line), 127)
			require.False(t, line.Text == "" && reply.Deactivates(line, 3))
		}
		for _, prefix := range reply.ParseContext(lines, 3).Addresses {
			require.True(t, prefix.IsValid())
		}
		if len(text) < 400 {
			synctest.Test(t, func(t *testing.T) { driveOn(t, text) })
		}
	})
}

func driveOn(t *testing.T, text string) {
	var serial mock.Serial
	serial.Plug("p", func(device hal.Port) {
		for buffer := make([]byte, 256); ; {
			n, err := device.Read(buffer)
			if err != nil {
				return
			}
			time.Sleep(20 * time.Millisecond)
			answer := text
			if bytes.Contains(buffer[:n], []byte("+CMEE?")) {
				answer = "+CMEE: 1\nOK"
			}
			_, _ = io.WriteString(device, answer+"\n")
		}
	})
	var log bytes.Buffer
	ended := 0
	m := Open(&serial, Config{Port: "p", Logger: slog.New(slog.NewTextHandler(&log, nil))}, func(e Event) {
		if _, ok := e.(CallEnded); ok {
			ended++
		}
	})
	m.OpenBearer(EmergencyBearer)
	time.Sleep(2 * time.Second)
	m.Dial(1, Call{Kind: EmergencyCall, Category: ManualECall})
	time.Sleep(time.Second)
	m.HangUp(1)
	time.Sleep(10 * time.Second)
	m.Close()
	time.Sleep(time.Second)
	require.NotContains(t, log.String(), "panic in")
	require.Equal(t, 1, ended)
}
