package ims

import (
	"regexp"
	"strings"
)

// Preconditions (RFC 3312, TS 24.229 6.1.2). The modem tells nothing of the
// speech bearer, so ours count as met once the far end has answered the offer.
var initialQoS = []string{
	"curr:qos local none", "curr:qos remote none",
	"des:qos mandatory local sendrecv", "des:qos optional remote sendrecv",
}

var currentQoS = regexp.MustCompile(`(?im)^a=curr:qos +local +(none|sendrecv|send|recv)`)

// remoteQoS returns the state of the resources at the end that wrote sdp, or ""
// if it uses no preconditions.
func remoteQoS(sdp []byte) string {
	if match := currentQoS.FindSubmatch(sdp); match != nil {
		return strings.ToLower(string(match[1]))
	}
	return ""
}

// readyQoS says that our resources are ready, and mirrors the far end's state.
func readyQoS(sdp []byte) []string {
	remote := remoteQoS(sdp)
	if remote == "" {
		return nil
	}
	if opposite, ok := map[string]string{"send": "recv", "recv": "send"}[remote]; ok {
		remote = opposite
	}
	return []string{
		"curr:qos local sendrecv", "curr:qos remote " + remote,
		"des:qos mandatory local sendrecv", "des:qos mandatory remote sendrecv",
	}
}

func answerQoS(offer []byte) []string {
	if remoteQoS(offer) == "none" {
		return append(readyQoS(offer), "conf:qos remote sendrecv")
	}
	return readyQoS(offer)
}
