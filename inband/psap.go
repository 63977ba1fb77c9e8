package inband

import (
	"github.com/ecall/ecall/inband/internal/fec"
	"github.com/ecall/ecall/inband/internal/rx"
	"github.com/ecall/ecall/inband/internal/wave"
)

// The PSAP's counts of messages.
const (
	sendsToAnswer = 2
	maxStarts     = 500
	ackCopies     = 5 // of ACK, and then of HLACK
)

// choiceFrame is where START, NACK and ACK first differ.
const choiceFrame = (wave.BurstLen + wave.WordField) / wave.FrameLen

// phase is how far a PSAP has come with a request.
type phase uint8

const (
	idle phase = iota
	asking
	receiving
	acknowledging
	answering // with HLACK
)

// PSAP is the emergency centre's end of the modem. It is silent until Pull is
// called or the IVS pushes, and again once it has acknowledged the MSD.
type PSAP struct {
	events   events
	listener *rx.Listener
	uplink   *rx.Uplink
	sends    rx.Run
	msd      fec.MSD
	// A damaged echo of our own messages can pass for a transmission. Once the
	// line has shown an echo or a false start, a burst alone is not believed.
	wary bool

	hlack    uint8
	hasHLAck bool
	pullNext bool // Pull came during the acknowledgements

	phase phase
	sent  int // messages of this phase

	frame int       // of the message going out
	word  wave.Word // that it carries, from choiceFrame on
	value uint8     // or, if it is an HLACK, its value
	wrote bool
}

// NewPSAP returns a PSAP that waits for SEND, and sends no HLACK.
func NewPSAP() *PSAP {
	listener := rx.NewListener(rx.UplinkMemory)
	return &PSAP{listener: listener, uplink: rx.NewUplink(listener)}
}

// Pull asks for an MSD, at any time and as often as needed. While the last one
// is being acknowledged, the request follows that; while one is being asked for
// or received, it does nothing.
func (p *PSAP) Pull() {
	switch p.phase {
	case idle:
		p.enter(asking)
	case acknowledging, answering:
		p.pullNext = true
	}
}

// SetHLAck makes the PSAP follow its ACKs with an HLACK that carries the low
// four bits of value. In EN 16062, 0 is a positive acknowledgement and 2 orders
// the call cleared down. The value may depend on the MSD: it is needed only
// 1.6 s after MSDReceived.
func (p *PSAP) SetHLAck(value uint8) { p.hlack, p.hasHLAck = value&0xf, true }

// OmitHLAck undoes SetHLAck.
func (p *PSAP) OmitHLAck() { p.hasHLAck = false }

// Stop breaks off the exchange. The PSAP goes on listening.
func (p *PSAP) Stop() {
	p.enter(idle)
	p.frame, p.pullNext = 0, false
}

// MSD returns the MSD of the latest MSDReceived, with its padding.
func (p *PSAP) MSD() [MSDBytes]byte { return p.msd }

// Sending reports whether the frame that Process last wrote must replace the
// operator's voice.
func (p *PSAP) Sending() bool { return p.wrote }

// Process takes a frame from the IVS and writes the frame to send, which is
// silence unless Sending. The two may be the same frame. The events are valid
// until the next call.
func (p *PSAP) Process(in, out *Frame) []Event {
	switch heard := p.listener.Listen(in); {
	case heard.Kind == rx.Word && heard.Word == wave.Send:
		p.onSend(heard)
	case heard.Kind == rx.Word, heard.Kind == rx.HLAck:
		p.wary = true
	case heard.Kind == rx.Unread:
		p.onBurst(heard)
	}
	p.sends.Expire(p.listener.Now(), lockFrames)
	if p.phase == receiving {
		p.receive()
	}
	p.send(out)
	return p.events.drain()
}

func (p *PSAP) enter(next phase) { p.phase, p.sent = next, 0 }

func (p *PSAP) onSend(heard rx.Heard) {
	p.events.emit(heardEvent(heard))
	p.sends.Add(heard)
	if p.phase == idle && p.sends.Length >= sendsToAnswer {
		p.enter(asking)
	}
}

// onBurst takes up a transmission even unasked, so that a recording can be read.
func (p *PSAP) onBurst(burst rx.Heard) {
	wanted := p.phase == asking || p.phase == idle && burst.Toned && !p.wary || p.phase == receiving && p.uplink.Outranks(burst)
	doubted := p.phase == receiving && !p.uplink.Confirmed()
	if wanted && p.uplink.Begin(burst) {
		p.wary = p.wary || doubted
		p.enter(receiving)
		p.events.emit(Event{Kind: RxBegin, Mode: Mode(p.uplink.Mode())})
	}
}

func (p *PSAP) receive() {
	progress := p.uplink.Receive()
	if progress.Slip != 0 {
		p.events.emit(Event{Kind: RxSlip, Samples: progress.Slip})
	}
	switch {
	case progress.Decoded:
		p.msd = progress.MSD
		p.enter(acknowledging)
		p.events.emit(Event{Kind: MSDReceived, RV: p.uplink.Version()})
	case progress.Failed:
		p.wary = p.wary || !p.uplink.Confirmed()
		p.enter(asking)
		p.events.emit(Event{Kind: RxFailed})
	}
}

func (p *PSAP) send(out *Frame) {
	if p.frame == 0 {
		p.betweenMessages()
	}
	p.wrote = p.phase != idle
	switch p.phase {
	case idle:
		*out = Frame{}
		return
	case answering:
		if p.frame == 0 {
			p.sent++
			p.events.emit(Event{Kind: MessageSent, Message: MessageHLAck, Value: p.value})
		}
		wave.HLAckFrame(out, p.frame, p.value)
	default:
		if p.frame == choiceFrame {
			p.sent++
			p.word = p.chooseWord()
			p.events.emit(Event{Kind: MessageSent, Message: wordMessages[p.word]})
		}
		p.word.Frame(out, p.frame)
	}
	p.frame = (p.frame + 1) % wave.MessageFrames
}

func (p *PSAP) chooseWord() wave.Word {
	switch {
	case p.phase == acknowledging:
		return wave.Ack
	case p.phase == receiving && (!p.wary || p.uplink.Confirmed()):
		return wave.Nack
	default:
		return wave.Start
	}
}

// betweenMessages moves on from a phase that has sent all its messages.
func (p *PSAP) betweenMessages() {
	acknowledged := (p.phase == acknowledging || p.phase == answering) && p.sent == ackCopies
	switch {
	case acknowledged && p.phase == acknowledging && p.hasHLAck:
		p.enter(answering)
		p.value = p.hlack
	case acknowledged && p.pullNext:
		p.enter(asking)
		p.pullNext = false
	case acknowledged, p.phase == asking && p.sent == maxStarts:
		p.enter(idle)
		p.events.emit(Event{Kind: Finished})
	}
}
