package voice

import (
	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/resample"
)

// modemEvents are those of the in-band modem that a Path passes on.
var modemEvents = map[inband.EventKind]Kind{
	inband.Requested:   MSDRequested,
	inband.TxBegin:     TxBegin,
	inband.TxAbandoned: TxAbandoned,
	inband.LLAck:       LLAck,
	inband.HLAck:       HLAck,
}

// modem runs the IVS end of the in-band modem on a stream of either rate.
type modem struct {
	report func(Event)
	msd    []byte

	ivs           *inband.IVS // nil unless the call is listened to
	narrow, widen *resample.Resampler
	frame         inband.Frame
	wide          [wideFrame]int16
}

// reset forgets the call so far, and keeps the MSD.
func (m *modem) reset(listen bool) {
	*m = modem{report: m.report, msd: m.msd}
	if listen {
		m.ivs = inband.NewIVS()
		m.narrow, m.widen = resample.New(wideRate, narrowRate), resample.New(narrowRate, wideRate)
		m.setMSD(m.msd)
	}
}

// setMSD takes an MSD of at most inband.MSDBytes.
func (m *modem) setMSD(msd []byte) {
	m.msd = msd
	switch {
	case m.ivs == nil:
	case len(msd) > 0:
		_ = m.ivs.SetMSD(msd) // it fails only for the length
	default:
		m.ivs = inband.NewIVS() // which has none, and so sends none
	}
}

// do gives the modem a command, if there is one to take it.
func (m *modem) do(command func(*inband.IVS)) {
	if m.ivs != nil {
		command(m.ivs)
	}
}

func (m *modem) hearing() bool { return m.ivs != nil && m.ivs.Hearing() }

// process listens to a frame. It returns the signal to send, at the same rate, or
// nil if the stream is the microphone's.
func (m *modem) process(received []int16) []int16 {
	if m.ivs == nil {
		return nil
	}
	wide := len(received) == wideFrame
	if wide {
		m.narrow.Append(m.frame[:0], received)
	} else {
		copy(m.frame[:], received)
	}
	for _, event := range m.ivs.Process(&m.frame, &m.frame) {
		if kind, ok := modemEvents[event.Kind]; ok {
			m.report(Event{Kind: kind, Value: event.Value})
		}
	}
	signal := m.frame[:]
	if wide {
		signal = m.widen.Append(m.wide[:0], signal)
	}
	if !m.ivs.Sending() {
		return nil
	}
	return signal
}
