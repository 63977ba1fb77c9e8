package voice

import (
	"cmp"
	"fmt"

	"github.com/ecall/ecall/hal"
)

// ModemLine is the Line of a circuit-switched call: the cellular modem's PCM, on
// a serial port or a sound card. It opens its device in the background, and again
// whenever that fails; meanwhile the line is silent.
type ModemLine struct {
	frame    []int16
	downlink *elastic
	uplink   uplink
	keepers  []*keeper
	healths  []*health
}

// uplink holds sound on its way to the modem.
type uplink interface {
	put(samples []int16)
	hold(on bool)
}

// OpenCardLine returns the line of a modem that is a sound card, such as
// "alsa:plughw:EC25EUX,0". rate is 8000, which 0 stands for, or 16000. report is
// called as a Path's is.
func OpenCardLine(audio hal.Audio, name string, rate int, report func(Event)) (*ModemLine, error) {
	l, err := newModemLine(rate)
	if err != nil {
		return nil, err
	}
	up := newElastic(len(l.frame)*framesPerSecond, modemMargin)
	l.uplink = up
	l.keep(capture(audio, name, l.downlink), &health{device: ModemDownlink, report: report})
	l.keep(playback(audio, name, up), &health{device: ModemUplink, report: report})
	return l, nil
}

func newModemLine(rate int) (*ModemLine, error) {
	rate = cmp.Or(rate, narrowRate)
	if rate != narrowRate && rate != wideRate {
		return nil, fmt.Errorf("call audio at %d Hz: the rate must be %d or %d", rate, narrowRate, wideRate)
	}
	return &ModemLine{frame: make([]int16, rate/framesPerSecond), downlink: newElastic(rate, modemMargin)}, nil
}

func (l *ModemLine) keep(s session, h *health) {
	k := newKeeper(s, h)
	l.keepers, l.healths = append(l.keepers, k), append(l.healths, h)
	k.start()
}

// Receive implements Line.
func (l *ModemLine) Receive() []int16 {
	l.downlink.take(l.frame)
	return l.frame
}

// Send implements Line.
func (l *ModemLine) Send(frame []int16) { l.uplink.put(frame) }

// SetDataMode implements Line.
func (l *ModemLine) SetDataMode(on bool) {
	l.downlink.hold(on)
	l.uplink.hold(on)
}

// Pause stops or resumes writing to a serial port, as the modem asks with
// "+QPCMV: 0" and "+QPCMV: 1". It may be called from any goroutine.
func (l *ModemLine) Pause(on bool) {
	if queue, ok := l.uplink.(*blockQueue); ok {
		queue.pause(on)
	}
}

// Close does not wait: the device is closed in the background. The line's faults
// end with it, and are reported as Recovered.
func (l *ModemLine) Close() {
	for _, k := range l.keepers {
		k.stop()
	}
	for _, h := range l.healths {
		h.set(nil)
	}
}
