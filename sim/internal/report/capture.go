package report

import (
	"io"
	"time"

	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/pcap"
	"github.com/ecall/ecall/sim/internal/runner"
)

// captureGap lies between two scenarios.
const captureGap = time.Minute

var segmentFlags = map[mock.Kind]pcap.Flags{
	mock.TCPOpen: pcap.Open, mock.TCPAccept: pcap.Accept, mock.TCPData: pcap.Data, mock.TCPClose: pcap.Close, mock.TCPReset: pcap.Reset,
}

type capture struct {
	packets *pcap.Writer
	next    time.Time // the earliest at which a scenario may begin
}

// Capture writes the packets that the link carried, as they were before ESP.
// Scenarios follow one another in time.
func Capture(out io.Writer) Report { return &capture{packets: pcap.NewWriter(out)} }

func (c *capture) Add(result *runner.Result) {
	began := result.Date
	if began.Before(c.next) {
		began = c.next
	}
	for _, p := range result.Packets {
		switch at := began.Add(p.At); {
		case p.Lost:
		case p.Kind == mock.UDP:
			c.packets.UDP(at, p.Src, p.Dst, p.Payload)
		default:
			c.packets.TCP(at, p.Src, p.Dst, segmentFlags[p.Kind], p.Payload)
		}
	}
	c.next = began.Add(result.Virtual + captureGap)
}

func (c *capture) Finish() error { return c.packets.Err() }
