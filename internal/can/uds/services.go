package uds

import (
	"context"
	"encoding/binary"
	"slices"
	"time"
)

// The services.
const (
	diagnosticSessionControl   = 0x10
	clearDiagnosticInformation = 0x14
	readDTCInformation         = 0x19
	readDataByIdentifier       = 0x22
	routineControl             = 0x31
	testerPresent              = 0x3E

	positiveResponse = 0x40 // added to the service
	negativeResponse = 0x7F
)

// The sub-functions.
const (
	zeroSubFunction       = 0x00
	startRoutine          = 0x01
	reportDTCByStatusMask = 0x02

	suppressPositiveResponse = 0x80 // added to any of them
)

type session byte

const (
	defaultSession  session = 0x01
	extendedSession session = 0x03
)

// refusal is a negative response code.
type refusal byte

const (
	none                    refusal = 0x00
	serviceNotSupported     refusal = 0x11
	subFunctionNotSupported refusal = 0x12
	incorrectLength         refusal = 0x13
	conditionsNotCorrect    refusal = 0x22
	requestOutOfRange       refusal = 0x31
	responsePending         refusal = 0x78
	notInActiveSession      refusal = 0x7F
)

// The routines.
const (
	selfTestRoutine = 0x0200
	testCallRoutine = 0x0201
	loopTestRoutine = 0x0210
)

// maxIdentifiers is how many one request may read.
const maxIdentifiers = 16

// request is one being answered. Its checks come in the order of ISO 14229: the
// service, the sub-function, the length, the range, the session, the conditions.
type request struct {
	*Server
	service  byte
	data     []byte // what has not been read yet
	session  session
	suppress bool
}

// carryOut returns the positive response after its first byte, or a refusal.
func (r *request) carryOut(ctx context.Context) ([]byte, refusal) {
	switch r.service {
	case diagnosticSessionControl:
		return r.changeSession()
	case testerPresent:
		sub, refusal := r.subFunction(0, zeroSubFunction)
		return []byte{sub}, refusal
	case readDataByIdentifier:
		return r.readData()
	case readDTCInformation:
		return r.readDTCs()
	case clearDiagnosticInformation:
		return nil, r.clearDTCs()
	case routineControl:
		return r.runRoutine(ctx)
	}
	return nil, serviceNotSupported
}

// subFunction reads one of those supported, which so many bytes must follow.
func (r *request) subFunction(following int, supported ...byte) (byte, refusal) {
	if len(r.data) == 0 {
		return 0, incorrectLength
	}
	sub := r.data[0] &^ suppressPositiveResponse
	r.suppress, r.data = sub != r.data[0], r.data[1:]
	switch {
	case !slices.Contains(supported, sub):
		return sub, subFunctionNotSupported
	case len(r.data) != following:
		return sub, incorrectLength
	}
	return sub, none
}

func (r *request) changeSession() ([]byte, refusal) {
	sub, refusal := r.subFunction(0, byte(defaultSession), byte(extendedSession))
	if refusal != none {
		return nil, refusal
	}
	r.session = session(sub)
	response := binary.BigEndian.AppendUint16([]byte{sub}, uint16(p2/time.Millisecond))
	return binary.BigEndian.AppendUint16(response, uint16(p2Extended/(10*time.Millisecond))), none
}

// readData leaves out the identifiers that it does not know, if it knows any.
func (r *request) readData() (response []byte, _ refusal) {
	if len(r.data) == 0 || len(r.data)%2 != 0 || len(r.data) > 2*maxIdentifiers {
		return nil, incorrectLength
	}
	for id := range slices.Chunk(r.data, 2) {
		switch record, err := r.record(binary.BigEndian.Uint16(id)); {
		case err != nil:
			return nil, conditionsNotCorrect
		case record != nil:
			response = slices.Concat(response, id, record)
		}
	}
	if response == nil {
		return nil, requestOutOfRange
	}
	return response, none
}

func (r *request) readDTCs() ([]byte, refusal) {
	sub, refusal := r.subFunction(1, reportDTCByStatusMask)
	if refusal != none {
		return nil, refusal
	}
	return append([]byte{sub, supportedStatus}, r.Memory.report(r.Unit.Status().Faults, r.data[0])...), none
}

func (r *request) clearDTCs() refusal {
	switch {
	case len(r.data) != 3:
		return incorrectLength
	case !r.Memory.clear(dtc(r.data[0])<<16 | dtc(r.data[1])<<8 | dtc(r.data[2])):
		return requestOutOfRange
	}
	return none
}

func (r *request) runRoutine(ctx context.Context) ([]byte, refusal) {
	sub, refusal := r.subFunction(2, startRoutine)
	if refusal != none {
		return nil, refusal
	}
	response := append([]byte{sub}, r.data...)
	var err error
	switch routine := binary.BigEndian.Uint16(r.data); {
	case routine == selfTestRoutine:
		err = r.Unit.SelfTest(ctx)
	case routine != testCallRoutine && routine != loopTestRoutine:
		return nil, requestOutOfRange
	case r.session != extendedSession:
		return nil, notInActiveSession
	case routine == testCallRoutine:
		err = r.Unit.TestCall()
	default:
		var heard bool
		heard, err = r.Unit.TestLoop(ctx)
		response = append(response, loopResults[heard])
	}
	if err != nil {
		return nil, conditionsNotCorrect
	}
	return response, none
}

var loopResults = map[bool]byte{true: 0, false: 1}
