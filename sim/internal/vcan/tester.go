package vcan

import (
	"errors"
	"time"

	"github.com/ecall/ecall/hal"
)

const (
	// MaxRequest is the most bytes in a request: those of one frame.
	MaxRequest = 7
	// A tester waits so long for a response, and so long again after "pending".
	p2, p2Extended = 50 * time.Millisecond, 5 * time.Second
)

// Diagnose sends a UDS request as a workshop's tester does, and waits for the last
// response to it.
func (b *Bus) Diagnose(request []byte) (response []byte, err error) {
	port, err := b.Interface.Open("tester", []hal.CANID{responseID})
	if err != nil {
		return nil, err
	}
	defer port.Close()
	deadline := time.AfterFunc(p2, func() { port.Close() })
	defer deadline.Stop()

	b.Send(hal.CANFrame{ID: requestID, Data: append([]byte{byte(len(request))}, request...)})
	for size, next := 0, byte(0); size == 0 || len(response) < size; {
		frame, err := port.Read()
		if err != nil {
			return nil, errors.New("no response in time")
		}
		deadline.Reset(p2Extended)
		switch data := frame.Data; {
		case len(data) != hal.MaxCANData:
			return nil, errors.New("a frame that is not padded: " + frame.String())
		case data[0] == 3 && data[1] == 0x7F && data[3] == 0x78:
		case data[0] <= MaxRequest:
			return data[1 : 1+data[0]], nil
		case data[0]>>4 == 1:
			response, size, next = data[2:], int(data[0]&0x0F)<<8|int(data[1]), 1
			b.Send(hal.CANFrame{ID: requestID, Data: []byte{0x30, 0, 5}})
		case size > 0 && data[0] == 0x20|next&0x0F:
			response, next = append(response, data[1:min(len(data), 1+size-len(response))]...), next+1
		default:
			return nil, errors.New("a frame out of turn: " + frame.String())
		}
	}
	return response, nil
}
