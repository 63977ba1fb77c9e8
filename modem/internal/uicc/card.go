// Package uicc reads the files of a USIM and an ISIM, and runs AUTHENTICATE,
// over whatever carries commands to the card (TS 102 221, 31.102, 31.103).
package uicc

import (
	"errors"
	"fmt"
	"slices"
)

// Response is a card's answer to a command.
type Response struct {
	Data     []byte
	SW1, SW2 byte
}

// SplitResponse takes the status word off the end of an answer.
func SplitResponse(answer []byte) (Response, error) {
	n := len(answer) - 2
	if n < 0 {
		return Response{}, errors.New("the SIM's answer has no status word")
	}
	return Response{answer[:n], answer[n], answer[n+1]}, nil
}

// OK reports success. 91 and 92 add only that the card has something to say, or
// had to retry.
func (r Response) OK() bool { return r.SW1 >= 0x90 && r.SW1 <= 0x92 }

func (r Response) err() error { return fmt.Errorf("the SIM answered %02X%02X", r.SW1, r.SW2) }

// The instructions.
const (
	insVerify        = 0x20
	insManageChannel = 0x70
	insAuthenticate  = 0x88
	insSelect        = 0xA4
	insReadBinary    = 0xB0
	insReadRecord    = 0xB2
	insGetResponse   = 0xC0
)

// The first status bytes that ask for another command.
const (
	swMoreData    = 0x61
	swWrongLength = 0x6C
)

// Channel is a logical channel to the card.
type Channel struct {
	Number   byte // 0 to 3
	Transmit func(apdu []byte) (Response, error)
}

// exchange sends a command, given from its instruction byte on, and fetches the
// answer if the modem has not.
func (c Channel) exchange(command ...byte) (Response, error) {
	const maxRounds = 4
	apdu := append([]byte{c.Number}, command...)
	var data []byte
	for range maxRounds {
		r, err := c.Transmit(apdu)
		if err != nil {
			return Response{}, err
		}
		data = append(data, r.Data...)
		switch {
		case r.SW1 == swMoreData:
			apdu = []byte{c.Number, insGetResponse, 0, 0, r.SW2}
		case r.SW1 == swWrongLength && len(apdu) == 5:
			apdu[4] = r.SW2
		default:
			return Response{data, r.SW1, r.SW2}, nil
		}
	}
	return Response{}, errors.New("the SIM's answer does not end")
}

// OpenChannel opens another channel from the basic one.
func (c Channel) OpenChannel() (Channel, error) {
	r, err := c.exchange(insManageChannel, 0, 0, 1)
	if err != nil {
		return Channel{}, err
	}
	if !r.OK() || len(r.Data) != 1 || r.Data[0] < 1 || r.Data[0] > 3 {
		return Channel{}, r.err()
	}
	return Channel{r.Data[0], c.Transmit}, nil
}

// CloseCommand is the command that closes a channel made by OpenChannel.
func (c Channel) CloseCommand() []byte { return []byte{0, insManageChannel, 0x80, c.Number, 0} }

// SelectApplication makes an application current on the channel.
func (c Channel) SelectApplication(aid []byte) error {
	r, err := c.exchange(append([]byte{insSelect, 4, 4, byte(len(aid))}, aid...)...)
	if err == nil && !r.OK() {
		return r.err()
	}
	return err
}

// PINTries returns how many tries the PIN has left, or -1 if the card does not
// say. Asking uses none up.
func (c Channel) PINTries() int {
	r, err := c.exchange(insVerify, 0, 1, 0)
	if err != nil || r.SW1 != 0x63 || r.SW2&0xF0 != 0xC0 {
		return -1
	}
	return int(r.SW2 & 0x0F)
}

// Files reads the files of the channel's application.
func (c Channel) Files() Files {
	return func(instruction byte, file uint16, p1, p2, p3 byte) (Response, error) {
		if instruction == insGetResponse {
			return c.exchange(insSelect, 0, 4, 2, byte(file>>8), byte(file))
		}
		return c.exchange(instruction, p1, p2, p3)
	}
}

// Verdict is the card's answer to a challenge.
type Verdict struct {
	RES      []byte
	CK, IK   [16]byte
	AUTS     []byte
	WrongMAC bool
}

// Authenticate runs AKA. The command is the same for a USIM and an ISIM.
func (c Channel) Authenticate(rand, autn [16]byte) (Verdict, error) {
	command := append([]byte{insAuthenticate, 0, 0x81, 34, 16}, rand[:]...)
	r, err := c.exchange(append(append(command, 16), autn[:]...)...)
	if err != nil {
		return Verdict{}, err
	}
	return parseVerdict(r)
}

func parseVerdict(r Response) (Verdict, error) {
	const success, syncFailure, autsLength = 0xDB, 0xDC, 14
	if r.SW1 == 0x98 && r.SW2 == 0x62 {
		return Verdict{WrongMAC: true}, nil
	}
	if !r.OK() || len(r.Data) == 0 {
		return Verdict{}, r.err()
	}
	first, rest := cutValue(r.Data[1:])
	ck, rest := cutValue(rest)
	ik, _ := cutValue(rest)
	switch {
	case r.Data[0] == syncFailure && len(first) == autsLength:
		return Verdict{AUTS: first}, nil
	case r.Data[0] == success && len(first) >= 4 && len(first) <= 16 && len(ck) == 16 && len(ik) == 16:
		return Verdict{RES: slices.Clip(first), CK: [16]byte(ck), IK: [16]byte(ik)}, nil
	}
	return Verdict{}, errors.New("the SIM's answer to AUTHENTICATE is malformed")
}

// cutValue takes off a value that follows its length byte. Both results are nil
// if the data is too short.
func cutValue(data []byte) (value, rest []byte) {
	if len(data) == 0 || int(data[0]) >= len(data) {
		return nil, nil
	}
	end := 1 + int(data[0])
	return data[1:end], data[end:]
}

// findTag returns the value of the first BER-TLV object with a tag, or nil.
func findTag(data []byte, tag byte) []byte {
	for len(data) >= 2 {
		found, rest := data[0], data[1:]
		if rest[0] == 0x81 { // the length is in the next byte
			rest = rest[1:]
		}
		var value []byte
		if value, data = cutValue(rest); found == tag {
			return value
		}
	}
	return nil
}
