package imscore

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

func escape(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a Builder never fails
	return b.String()
}

// serviceBodies are the bodies of a 380 (TS 24.229 7.6), by the word for each.
var serviceBodies = map[string]string{
	"emergency-registration": serviceBody("emergency", "emergency-registration"),
	"emergency":              serviceBody("emergency", ""),
	"anonymous":              serviceBody("emergency", "anonymous-emergencycall"),
	"restoration":            serviceBody("restoration", "initial-registration"),
	"broken":                 xml.Header + `<ims-3gpp version="1"><alternative-service><type>emergency`,
	"none":                   "",
}

func serviceBody(kind, action string) string {
	if action != "" {
		action = "    <action>" + action + "</action>\n"
	}
	return fmt.Sprintf(`%s<ims-3gpp version="1">
  <alternative-service>
    <type>%s</type>
    <reason/>
%s  </alternative-service>
</ims-3gpp>
`, xml.Header, kind, action)
}

// ackBlock acknowledges the MSD in the part named id (RFC 8147 9.1.1).
func ackBlock(kind ackKind, id string) string {
	if kind == ackWrongRef {
		id = "other-" + id
	}
	return fmt.Sprintf(`<ack ref="%s" received="%t"/>`, escape(id), kind != ackNegative)
}

// requestBlock asks for an action (RFC 8147 9.1.3); with no datatype, send-data asks for the MSD.
func requestBlock(action, datatype string) string {
	if action != "send-data" && datatype == "" {
		return fmt.Sprintf(`<request action="%s"/>`, escape(action))
	}
	return fmt.Sprintf(`<request action="%s" datatype="%s"/>`, escape(action), escape(cmp.Or(datatype, "eCall.MSD")))
}

// setControl gives m a multipart body with a control block after the other parts.
func setControl(m *sipmsg.Message, block string, others ...sipmsg.Part) {
	id := newToken() + "@psap.invalid"
	part := sipmsg.NewPart(sipmsg.TypeControl, fmt.Appendf(nil, "%s<%s xmlns=%q>\n  %s\n</%[2]s>\n",
		xml.Header, sipmsg.ControlPurpose, sipmsg.ControlSpace, block))
	part.Add("Content-ID", "<"+id+">")
	part.Add("Content-Disposition", "by-reference")
	m.Add("Call-Info", "<cid:"+id+">;purpose="+sipmsg.ControlPurpose)
	m.SetParts(append(others, part)...)
}

func setSDP(m *sipmsg.Message, sdp []byte) {
	if sdp != nil {
		m.SetBody(sipmsg.TypeSDP, sdp)
	}
}

func sdpOf(m *sipmsg.Message) []byte {
	if part := m.Part(sipmsg.TypeSDP); part != nil {
		return part.Body
	}
	return nil
}

// The states of a party's resources (RFC 3312).
const (
	qosNone  = "none"
	qosReady = "sendrecv"
)

// resourcesOf returns the state that a message's SDP gives its sender, or "" if
// it has no preconditions.
func resourcesOf(m *sipmsg.Message) string {
	sdp := m.SDP()
	switch {
	case sdp == nil || sdp.Audio().Get("a=des:qos") == "":
		return ""
	case sdp.Audio().Get("a=curr:qos local ") == qosReady:
		return qosReady
	}
	return qosNone
}

func qosAttributes(local, remote, remoteStrength string) []string {
	return []string{
		"curr:qos local " + local, "curr:qos remote " + remote,
		"des:qos mandatory local sendrecv", "des:qos " + remoteStrength + " remote sendrecv",
	}
}

// qosAnswer has the network's resources ready as soon as the device's are (TS 34.229-1 C.21).
func qosAnswer(theirs string) []string {
	switch theirs {
	case "":
		return nil
	case qosNone:
		return append(qosAttributes(qosNone, qosNone, "mandatory"), "conf:qos remote sendrecv")
	}
	return qosAttributes(qosReady, qosReady, "mandatory")
}
