package wave

// Word is one of the four code words of the control messages.
type Word uint8

// The code words, by what they mean when sent alone.
const (
	Start Word = iota
	Nack
	Ack
	Send

	Words = 4
)

// codeWords are of a shortened (60,4) BCH code. Each hex digit is a symbol.
var codeWords = [Words]uint64{0xA72F29841FAB376, 0x4C41FD66ED27179, 0x97A8C41FAB37693, 0xDBE9397946107EA}

// The layout of a control message. Fields are placed from the end of its burst.
const (
	MessageFrames = 20
	MessageLen    = MessageFrames * FrameLen

	FieldSlots   = 15
	FieldSlotLen = 32
	FieldLen     = FieldSlots * FieldSlotLen

	WordField      = 3 * FrameLen
	HLAckLowField  = 1 * FrameLen
	HLAckHighField = HLAckLowField + FieldLen
)

// Pulse returns the symbol in one slot of the word's field.
func (w Word) Pulse(slot int) Pulse {
	digit := codeWords[w] >> (4 * (FieldSlots - 1 - slot)) & 0xf
	return newPulse(int(digit), 8, 0, FieldSlotLen)
}

// Frame writes one frame of the message that carries w alone.
func (w Word) Frame(out *Frame, frame int) {
	controlBurst(out, frame, pedestal)
	w.field(out, frame, WordField)
}

// HLAckFrame writes one frame of the message that carries a four-bit value.
func HLAckFrame(out *Frame, frame int, value uint8) {
	controlBurst(out, frame, negatedPedestal)
	Word(value%Words).field(out, frame, HLAckLowField)
	Word(value/Words%Words).field(out, frame, HLAckHighField)
}

func controlBurst(out *Frame, frame int, l levels) {
	if frame*FrameLen < BurstLen {
		burst(out, frame, Fast, l)
	} else {
		*out = Frame{}
	}
}

// field writes as much of the word as falls within the frame.
func (w Word) field(out *Frame, frame, place int) {
	offset := frame*FrameLen - BurstLen - place
	if offset < 0 || offset >= FieldLen {
		return
	}
	for i := 0; i < FrameLen; i += FieldSlotLen {
		w.Pulse((offset + i) / FieldSlotLen).write(out[i : i+FieldSlotLen])
	}
}
