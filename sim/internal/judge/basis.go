package judge

import (
	"slices"
	"strings"
)

// Basis is what a check needs to have seen, besides the message that it judges. One
// who has missed that must not hold a failure against the device.
type Basis uint8

// The bases. A check may have both, or neither.
const (
	OnRegistration Basis = 1 << iota // the device's REGISTERs and their responses
	OnDialog                         // the earlier messages with the same Call-ID
)

// Each entry is a check's name, or the start of several.
var (
	onRegistration = strings.Fields(`aka. register. subscribe. security. via.sent-by via.rport update.contact invite.registration
		invite.route invite.anonymous invite.unprotected-contact invite.keep invite.from invite.preferred-identity invite.contact`)
	onDialog = strings.Fields(`aka. register. dialog. ack. cancel. prack. response. update. resources. info.solicited info.refusal
		info.sent subscribe.sent sdp.version sdp.answer msd.identifier`)
)

// BasisOf returns the basis of the check with that name.
func BasisOf(check string) (basis Basis) {
	begins := func(start string) bool { return strings.HasPrefix(check, start) }
	if slices.ContainsFunc(onRegistration, begins) {
		basis |= OnRegistration
	}
	if slices.ContainsFunc(onDialog, begins) {
		basis |= OnDialog
	}
	return basis
}
