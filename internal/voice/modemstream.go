package voice

import (
	"cmp"
	"fmt"

	"github.com/ecall/ecall/hal"
)

// ModemStream is the Stream of a circuit-switched call: the cellular modem's PCM, on
// a serial port or a sound card. It opens its device in the background, and again
// whenever that fails; meanwhile the stream is silent.
type ModemStream struct {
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

// OpenCardStream returns the stream of a modem that is a sound card, such as
// "alsa:plughw:EC25EUX,0". rate is 8000, which 0 stands for, or 16000. report is
// called as a Path's is.
func OpenCardStream(audio hal.Audio, name string, rate int, report func(Event)) (*ModemStream, error) {
	m, err := newModemStream(rate)
	if err != nil {
		return nil, err
	}
	up := newElastic(len(m.frame)*framesPerSecond, modemMargin)
	m.uplink = up
	m.keep(capture(audio, name, m.downlink), &health{device: ModemDownlink, report: report})
	m.keep(playback(audio, name, up), &health{device: ModemUplink, report: report})
	return m, nil
}

func newModemStream(rate int) (*ModemStream, error) {
	rate = cmp.Or(rate, narrowRate)
	if rate != narrowRate && rate != wideRate {
		return nil, fmt.Errorf("call audio at %d Hz: the rate must be %d or %d", rate, narrowRate, wideRate)
	}
	return &ModemStream{frame: make([]int16, rate/framesPerSecond), downlink: newElastic(rate, modemMargin)}, nil
}

func (m *ModemStream) keep(s session, h *health) {
	k := newKeeper(s, h)
	m.keepers, m.healths = append(m.keepers, k), append(m.healths, h)
	k.start()
}

// Receive implements Stream.
func (m *ModemStream) Receive() []int16 {
	m.downlink.take(m.frame)
	return m.frame
}

// Send implements Stream.
func (m *ModemStream) Send(frame []int16) { m.uplink.put(frame) }

// SetDataMode implements Stream.
func (m *ModemStream) SetDataMode(on bool) {
	m.downlink.hold(on)
	m.uplink.hold(on)
}

// Pause stops or resumes writing to a serial port, as the modem asks with
// "+QPCMV: 0" and "+QPCMV: 1". It may be called from any goroutine.
func (m *ModemStream) Pause(on bool) {
	if queue, ok := m.uplink.(*blockQueue); ok {
		queue.pause(on)
	}
}

// Close does not wait: the device is closed in the background. The stream's faults
// end with it, and are reported as Recovered.
func (m *ModemStream) Close() {
	for _, k := range m.keepers {
		k.stop()
	}
	for _, h := range m.healths {
		h.set(nil)
	}
}
