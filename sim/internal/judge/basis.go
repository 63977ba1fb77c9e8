package judge

import (
	"slices"
	"strings"
)

// Basis is what a check needs to have seen, besides the message that it judges. One
// who has missed that must not hold a failure against the device.
type Basis uint8

// The bases. A check may have several, or none.
const (
	OnRegistration Basis = 1 << iota // the device's REGISTERs and their responses
	OnDialog                         // the earlier messages with the same Call-ID
	OnAudio                          // the MSDs that came in-band
	OnKeys                           // the SIM's own keys; with others, every challenge looks forged
)

// Each entry is a check's name, or the start of several.
var checksOn = map[Basis]string{
	OnRegistration: `aka. register. subscribe. security. via.sent-by via.rport update.contact invite.registration invite.route
		invite.anonymous invite.unprotected-contact invite.keep invite.from invite.preferred-identity invite.contact`,
	OnDialog: `aka. register. dialog. ack. cancel. prack. response. update. resources. info.solicited info.refusal info.sent
		subscribe.sent sdp.version sdp.answer msd.identifier`,
	OnAudio: "msd.identifier",
	OnKeys:  "aka.wrong-mac",
}

// BasisOf returns the basis of the check with that name.
func BasisOf(check string) (all Basis) {
	for basis, starts := range checksOn {
		if slices.ContainsFunc(strings.Fields(starts), func(start string) bool { return strings.HasPrefix(check, start) }) {
			all |= basis
		}
	}
	return all
}

// StopsRepeats reports whether a check asks for a message that ends the network's retransmissions.
func StopsRepeats(check string) bool {
	return check == ackDebt.Name || check == prackDebt.Name || check == responseDebt.Name
}
