package vmodem

import "cmp"

// This file is QMI's voice service. Its calls are those of the AT port.

func dialByQMI(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	const emergencyType = 9
	call := &Call{Number: string(r.tlvs[0x01]), byQMI: true}
	if call.Number == "" {
		return nil, qmiMissingTLV
	}
	if call.Category, call.Emergency = m.emergencyCategory(call.Number); r.tlvs.octet(0x10, 0) == emergencyType {
		call.Category, call.Emergency = uint8(max(r.tlvs.octet(0x14, 0), 0)), true
	}
	if m.place(call) != ok {
		return nil, qmiCallFailed
	}
	return tlvs{0x10: {byte(call.id)}}, qmiOK
}

func endByQMI(m *Modem, _ *qmiClient, r *qmiRequest) (tlvs, qmiError) {
	for _, call := range m.calls {
		if call.id == r.tlvs.octet(0x01, 0) {
			m.end(call, NormalClearing, byHost)
			return tlvs{0x10: {byte(call.id)}}, qmiOK
		}
	}
	return nil, qmiNoCall
}

func listByQMI(m *Modem, _ *qmiClient, _ *qmiRequest) (tlvs, qmiError) {
	return tlvs{0x10: describeCalls(m.calls...)}, qmiOK
}

func describeCalls(calls ...*Call) []byte {
	states := map[callState]byte{dialling: 1, ringing: 2, active: 3, alerting: 5, waiting: 7, ended: 9}
	list := []byte{byte(len(calls))}
	for _, c := range calls {
		list = append(list, byte(c.id), states[c.state], byte(9*bit(c.Emergency)), byte(1+bit(c.incoming)), 2, 0, 0)
	}
	return list
}

// tellCallByQMI gives QMI's own reason for an end, which is no cause of TS 24.008.
func (m *Modem) tellCallByQMI(call *Call) {
	const fade = 22
	values := tlvs{0x01: describeCalls(call)}
	if call.state == ended {
		reasons := map[Cause]uint16{NormalClearing: 145, Busy: 146, 18: 147, NoAnswer: 148, 34: 157}
		values[0x14] = pack([]byte{1, byte(call.id)}, cmp.Or(reasons[call.cause], fade))
	}
	m.indicateAll(serviceVoice, 0x2E, values)
}
