package imscore

import (
	"bytes"

	"github.com/ecall/ecall/sim/internal/sipmsg"
	"github.com/ecall/ecall/sim/internal/words"
)

// transferURI is the centre that a call is passed on to. It answers as the psap command says.
const transferURI = "sip:transfer@psap.invalid"

func parseTransfer(args string) (Command, error) {
	var blind bool
	return command(args, words.Vocabulary{"blind": words.Set(&blind, true)}, inCall(func(k *call) error {
		k.transfer(blind)
		return nil
	}))
}

// transfer sends a REFER (RFC 3515). A blind one clears the call as soon as it is accepted.
func (k *call) transfer(blind bool) {
	m := k.dialog.request("REFER")
	m.Add("Contact", k.dialog.contact())
	m.Add("Refer-To", "<"+transferURI+">")
	m.Add("Referred-By", "<sip:psap@psap.invalid>")
	k.referred = true
	k.ask(m, func(response *sipmsg.Message) {
		if blind && response.Status < 300 && k.state == connected {
			k.bye("left to a transfer")
		}
	})
}

// takeNotify clears the call when the transfer has succeeded. The subscription may
// outlive the call (RFC 5057 4).
func (k *call) takeNotify(r *request) {
	r.respond(200)
	if k.state == connected && bytes.HasPrefix(r.Body, []byte("SIP/2.0 2")) {
		k.bye("transferred")
	}
}
