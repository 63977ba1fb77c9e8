package ims

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/security"
)

// This file answers the AKA challenge in a 401 to a REGISTER.

const (
	maxBadChallenges = 2 // answered in a row (TS 24.229 5.1.1.5.12)
	simTimeout       = 30 * time.Second
)

// challenged asks the SIM, off the loop.
func (b *binding) challenged(o outcome) {
	challenge, err := security.ParseChallenge(o.response)
	if err != nil {
		b.failAuthentication(o, err)
		return
	}
	sim := b.owner.subscriber.AKA
	ctx, cancel := context.WithTimeout(context.Background(), simTimeout)
	interrupted := false
	b.stopSIM = func() { interrupted = true; cancel() }
	b.agent.loop.Go(func(closing context.Context) {
		defer cancel()
		defer context.AfterFunc(closing, cancel)()
		result, err := sim.Authenticate(ctx, challenge.RAND, challenge.AUTN)
		b.agent.loop.Post(func() {
			switch {
			case interrupted:
			case err != nil:
				b.failAuthentication(o, err)
			case result.WrongMAC || len(result.AUTS) > 0:
				b.refuseChallenge(o, challenge, result)
			default:
				b.answerChallenge(o, challenge, result)
			}
		})
	})
}

// refuseChallenge follows TS 24.229 5.1.1.5.3.
func (b *binding) refuseChallenge(o outcome, challenge security.Challenge, result AKAResult) {
	if b.badChallenges++; b.badChallenges > maxBadChallenges {
		b.failAuthentication(o, errors.New("the SIM refuses the network's challenges"))
		return
	}
	if result.WrongMAC {
		b.authorization = b.digestUser().Refuse(challenge)
	} else {
		b.authorization = b.digestUser().Resynchronise(challenge, result.AUTS, message.NewToken())
	}
	b.proposeAndSend()
}

func (b *binding) answerChallenge(o outcome, challenge security.Challenge, result AKAResult) {
	b.badChallenges = 0
	var err error
	if b.protection != nil {
		err = b.protection.install(o.response, result.CK, result.IK)
	}
	switch {
	case err == nil:
		b.authorization = b.digestUser().Answer(challenge, result.RES, message.NewToken())
		b.send()
	case errors.Is(err, security.ErrIncomplete) && !b.restarted: // TS 24.229 5.1.1.5.1
		b.restarted = true
		b.reset()
		b.proposeAndSend()
	default:
		b.failAuthentication(o, err)
	}
}

func (b *binding) failAuthentication(o outcome, cause error) {
	o.err = fmt.Errorf("%w: %w", ErrAuthentication, cause)
	b.fail(o)
}
