package ims_test

import (
	"strings"
	"testing"
	"time"
)

// FuzzDialog sends any status or method with any headers and body into a call,
// before and after its answer. The harness fails on a panic or a leak.
func FuzzDialog(f *testing.F) {
	f.Add(uint16(183), "UPDATE", strings.Join(sdp(qos("none"), "Require: 100rel", "RSeq: 1", "Session-Expires: 90"), "\r\n"))
	f.Add(uint16(200), "INFO", strings.Join(control(askForMSD, infoPackage, "Record-Route: <sip:strict>"), "\r\n"))
	f.Add(uint16(380), "INVITE", "Contact: <urn:service:sos>\r\nP-Asserted-Identity: <tel:112>")
	f.Add(uint16(415), "REFER", "Refer-To: <sip:second@psap.example?Replaces=a%3Bb>")
	f.Fuzz(func(t *testing.T, status uint16, method, rest string) {
		run(t, func(_ *testing.T, b *testbed) {
			lines := strings.SplitN(rest, "\r\n\n", 2)
			if len(lines) == 2 {
				lines[1] = "\n" + lines[1]
			}
			invite := b.place()
			for _, final := range []string{"", invite.response(200, "psap", sdp(psapSDP)...)} {
				// The peer closes the connection if the agent echoes a header that it cannot read.
				_, _ = invite.conn.Write([]byte(final + invite.response(int(status), "psap", lines...) + invite.within(method, lines...)))
				time.Sleep(time.Minute)
			}
			b.agent.SendMSD(1, testMSD)
			b.agent.Hangup(1)
			time.Sleep(time.Hour)
		})
	})
}
