package vmodem

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/ecall/ecall/internal/milenage"
)

// Instructions of TS 102 221.
const (
	insManageChannel = 0x70
	insAuthenticate  = 0x88
	insSelect        = 0xA4
	insReadBinary    = 0xB0
	insReadRecord    = 0xB2
	insGetResponse   = 0xC0
)

// status is a card's two status words.
type status uint16

const (
	statusDone         status = 0x9000
	statusMore         status = 0x6100 // with the length to fetch
	statusWrongLength  status = 0x6700
	statusIncompatible status = 0x6981
	statusLocked       status = 0x6982
	statusNotNow       status = 0x6985
	statusNoFile       status = 0x6A82
	statusNoRecord     status = 0x6A83
	statusBadOffset    status = 0x6B00
	statusRepeat       status = 0x6C00 // with the right length
	statusUnknown      status = 0x6D00
	statusWrongMAC     status = 0x9862
)

// channel is a logical channel.
type channel struct {
	application *application
	file        *file
	response    []byte // for GET RESPONSE
}

func (c *card) application(aid []byte) *application {
	const shortest = 7 // the provider and the application code
	for _, a := range c.applications {
		if len(aid) >= shortest && strings.HasPrefix(a.aid, string(aid)) {
			return a
		}
	}
	return nil
}

// open returns the number of a new channel, or 0 if none is free.
func (c *card) open(a *application) int {
	number := max(0, slices.Index(c.channels[:], nil))
	if number > 0 {
		c.channels[number] = &channel{application: a}
	}
	return number
}

func (c *card) find(a *application, id uint16) *file {
	if f := a.files[id]; f != nil {
		return f
	}
	return c.applications[0].files[id]
}

// access carries out +CRSM, which finds files in the USIM.
func (c *card) access(instruction byte, id uint16, p1, p2, p3 byte) ([]byte, status) {
	f := c.find(c.applications[1], id)
	if f != nil && instruction == insGetResponse {
		return f.parameters(), statusDone
	}
	return c.read(f, instruction, p1, p2, p3)
}

func (c *card) read(f *file, instruction, p1, p2, length byte) ([]byte, status) {
	switch {
	case f == nil:
		return nil, statusNoFile
	case instruction != insReadBinary && instruction != insReadRecord:
		return nil, statusUnknown
	case !f.public && !c.unlocked:
		return nil, statusLocked
	case (instruction == insReadRecord) != (f.recordLength > 0):
		return nil, statusIncompatible
	}
	if instruction == insReadRecord {
		end := int(p1) * f.recordLength
		if p1 == 0 || end > len(f.content) {
			return nil, statusNoRecord
		}
		if length != 0 && int(length) != f.recordLength {
			return nil, statusRepeat | status(f.recordLength)
		}
		return f.content[end-f.recordLength : end], statusDone
	}
	offset := int(p1)<<8 | int(p2)
	if offset >= len(f.content) {
		return nil, statusBadOffset
	}
	rest := f.content[offset:]
	if int(length) > len(rest) {
		return nil, statusRepeat | status(len(rest))
	}
	if length != 0 {
		rest = rest[:length]
	}
	return rest, statusDone
}

func (c *card) exchange(ch *channel, apdu []byte) ([]byte, status) {
	apdu = append(apdu, 0) // a length, for a command that has none
	instruction, p1, p2, length, body := apdu[1], apdu[2], apdu[3], apdu[4], apdu[5:]
	var response []byte
	var outcome status
	switch instruction {
	case insGetResponse:
		if response, ch.response = ch.response, nil; response == nil {
			return nil, statusNotNow
		}
		return response, statusDone
	case insManageChannel:
		return c.manageChannel(p1, int(p2))
	case insSelect, insAuthenticate:
		if len(body) <= int(length) {
			return nil, statusWrongLength
		}
		if instruction == insSelect {
			response, outcome = c.choose(ch, p1, p2, body[:length])
		} else {
			response, outcome = c.authenticate(ch, body[:length])
		}
	default:
		return c.read(ch.file, instruction, p1, p2, length)
	}
	if c.Deferred && len(response) > 0 {
		ch.response = response
		return nil, statusMore | status(len(response))
	}
	return response, outcome
}

func (c *card) manageChannel(p1 byte, number int) ([]byte, status) {
	const closing = 0x80
	if p1 == closing && number > 0 && c.isOpen(number) {
		c.channels[number] = nil
		return nil, statusDone
	}
	if p1 == 0 {
		if number = c.open(c.applications[0]); number > 0 {
			return []byte{byte(number)}, statusDone
		}
	}
	return nil, statusNotNow
}

// choose carries out SELECT: by application name, or by the last file of a path.
func (c *card) choose(ch *channel, p1, p2 byte, target []byte) ([]byte, status) {
	const byName, noData = 0x04, 0x0C
	if p1 == byName {
		a := c.application(target)
		if a == nil {
			return nil, statusNoFile
		}
		*ch = channel{application: a}
		return nil, statusDone
	}
	if len(target) < 2 {
		return nil, statusWrongLength
	}
	id := binary.BigEndian.Uint16(target[len(target)-2:])
	if id == masterFile || id == currentApplication {
		return nil, statusDone
	}
	if ch.file = c.find(ch.application, id); ch.file == nil {
		return nil, statusNoFile
	}
	if p2 == noData {
		return nil, statusDone
	}
	return ch.file.parameters(), statusDone
}

// authenticate is TS 31.102 7.1.2.1 and TS 31.103 7.1.2.1.
func (c *card) authenticate(ch *channel, challenge []byte) ([]byte, status) {
	switch {
	case ch.application.aid == "":
		return nil, statusNotNow
	case !c.unlocked:
		return nil, statusLocked
	case len(challenge) != 34 || challenge[0] != 16 || challenge[17] != 16:
		return nil, statusWrongLength
	}
	answer, err := c.aka.Authenticate([16]byte(challenge[1:]), [16]byte(challenge[18:]))
	if stale, isStale := errors.AsType[*milenage.SyncError](err); isStale {
		return tlv(0xDC, stale.AUTS[:]), statusDone
	}
	if err != nil {
		return nil, statusWrongMAC
	}
	return slices.Concat(tlv(0xDB, answer.RES[:]), lv(answer.CK[:]), lv(answer.IK[:])), statusDone
}
