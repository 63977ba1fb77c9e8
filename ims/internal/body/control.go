package body

import (
	"fmt"
	"strings"

	"github.com/ecall/ecall/ims/internal/message"
)

// Reasons for refusing a request (RFC 8147 9.1.1.2).
const (
	ReasonUnsupported     = "unsupported"
	ReasonDataUnsupported = "data-unsupported"
	ReasonUnable          = "unable"
)

// ActionSendData is the one action that an IVS has to support.
const ActionSendData = "send-data"

// Control is a control block from the PSAP (RFC 8147 9.1).
type Control struct {
	ID       string // its Content-ID
	Acks     []Ack
	Requests []Request
}

// Ack says whether the part with the Content-ID Ref was received.
type Ack struct {
	Ref      string
	Received bool
}

// Request asks the IVS to do something.
type Request struct{ Action, Datatype string }

// Refusal is the reason why a Request was not carried out.
type Refusal struct{ Action, Reason string }

// Unsupported returns the reason for refusing r, or "" if it asks for the MSD.
func (r Request) Unsupported() string {
	switch {
	case !strings.EqualFold(r.Action, ActionSendData):
		return ReasonUnsupported
	case !strings.EqualFold(r.Datatype, "eCall.MSD"):
		return ReasonDataUnsupported
	}
	return ""
}

// Controls returns the control blocks in m that can be read, and ErrXML if
// there was one that could not.
func Controls(m *message.Message) (blocks []Control, err error) {
	for _, part := range Find(m, TypeControl) {
		root, failure := decode(part.Data, "EmergencyCallData.Control")
		if failure != nil {
			err = failure
			continue
		}
		block := Control{ID: part.ID}
		for _, ack := range root.all("ack") {
			received := strings.ToLower(ack.attribute("received"))
			block.Acks = append(block.Acks, Ack{BareID(ack.attribute("ref")), received == "true" || received == "1"})
		}
		for _, request := range root.all("request") {
			block.Requests = append(block.Requests, Request{request.attribute("action"), request.attribute("datatype")})
		}
		blocks = append(blocks, block)
	}
	return blocks, err
}

// Verdict looks in m for an ack of the part with a Content-ID.
func Verdict(m *message.Message, id string) (received, found bool) {
	blocks, _ := Controls(m)
	for _, block := range blocks {
		for _, ack := range block.Acks {
			if id != "" && strings.EqualFold(ack.Ref, id) {
				received, found = received || ack.Received, true
			}
		}
	}
	return received, found
}

// Refuse returns a control block that turns down requests of the block ref.
func Refuse(ref string, refusals ...Refusal) []byte {
	b := fmt.Appendf(nil, xmlHeader+
		`<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control"><ack ref="%s">`, escape(ref))
	for _, r := range refusals {
		b = fmt.Appendf(b, `<actionResult action="%s" success="false" reason="%s"/>`, escape(r.Action), r.Reason)
	}
	return append(b, "</ack></EmergencyCallData.Control>"...)
}
