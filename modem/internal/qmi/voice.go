package qmi

import "context"

const voiceRegister, voiceDial, voiceEnd, voiceCallNews, voiceList = 0x03, 0x20, 0x21, 0x2E, 0x2F

// CallState is how far a voice call has come.
type CallState uint8

// The states that are told apart. Any other is a step of the set-up.
const (
	Connected CallState = 3
	Alerting  CallState = 5
	Ending    CallState = 8
	Ended     CallState = 9
)

// Call is a voice call that the module lists.
type Call struct {
	ID       uint8
	State    CallState
	Outgoing bool
}

// FollowCalls has a Voice client told of each change to a call.
func (c Client) FollowCalls(ctx context.Context) error {
	return c.command(ctx, voiceRegister, u8(0x13, 1))
}

// DialEmergency places an emergency call with a service category of TS 24.008. The type
// and the category are in the Gobi API, and not in libqmi.
func (c Client) DialEmergency(ctx context.Context, number string, category uint8) error {
	const emergency = 9
	_, err := c.request(ctx, voiceDial, TLV{0x01, []byte(number)}, u8(0x10, emergency), u8(0x14, category))
	return err
}

// EndCall hangs up.
func (c Client) EndCall(ctx context.Context, id uint8) error {
	return c.command(ctx, voiceEnd, u8(0x01, id))
}

// Calls lists the voice calls.
func (c Client) Calls(ctx context.Context) ([]Call, error) {
	const outgoing = 1
	m, err := c.request(ctx, voiceList)
	v := m.read(0x10)
	return list(v, func() Call {
		fields := v.bytes(7)
		return Call{fields[0], CallState(fields[1]), fields[3] == outgoing}
	}), err
}

// causes turns QMI's reasons for the end of a call into those of TS 24.008 10.5.4.11.
var causes = map[uint16]int{25: 16, 145: 16, 146: 17, 147: 18, 148: 19, 157: 34}

// EndNews reads an indication that may say why a call has ended. The cause is that of
// TS 24.008, or 0 if there is none.
func (c Client) EndNews(m Message) (cause int, ok bool) {
	v := m.read(0x14)
	reasons := list(v, func() uint16 { v.u8(); return v.u16() })
	if !c.isFor(m, voiceCallNews) || len(reasons) == 0 {
		return 0, false
	}
	return causes[reasons[0]], true
}
