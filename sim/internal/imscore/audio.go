package imscore

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"github.com/ecall/ecall/internal/media"
	"github.com/ecall/ecall/sim/internal/operator"
	"github.com/ecall/ecall/sim/internal/sipmsg"
)

// audio is the RTP leg of a call.
type audio struct {
	media    *media.Session
	operator *operator.Operator
	stop     context.CancelFunc // nil unless frames are flowing
	turns    *queue             // runs the operator, so that one start of the audio ends before the next begins
}

func refuseNames(context.Context, string) ([]netip.Addr, error) {
	return nil, errors.New("the simulated network looks up no names")
}

func (k *call) openMedia() (err error) {
	if k.media != nil {
		return nil
	}
	config := k.core.config.Media
	config.Resolve = refuseNames
	if k.media, err = media.New(k.mediaSockets(), k.dialog.arrived.local.Addr(), config); err == nil {
		k.media.SetDataMode(true) // the modem listens all the time
	}
	return err
}

func (k *call) offer(attributes []string) ([]byte, error) {
	if err := k.openMedia(); err != nil {
		return nil, err
	}
	return k.media.Offer(attributes)
}

// describe answers the offer in m, or makes an offer if it has none.
func (k *call) describe(m *sipmsg.Message, resources string) ([]byte, error) {
	if sdpOf(m) == nil {
		return k.offer(nil)
	}
	if err := k.openMedia(); err != nil {
		return nil, err
	}
	return k.media.Answer(sdpOf(m), qosAnswer(resources))
}

func (k *call) takeAnswer(m *sipmsg.Message) {
	if err := k.media.AcceptAnswer(sdpOf(m)); err != nil {
		k.note("the device's answer is unusable", err)
	}
}

// seatOperator gives an answered call its operator.
func (k *call) seatOperator() {
	c := k.core
	config := operator.Config{Behaviour: c.operator, Speech: c.config.Speech, OnEvent: func(e operator.Event) {
		k.whileConnected(func() { k.takeInband(e) })
	}}
	if c.config.Record != nil {
		config.Record = func(heard []int16) {
			frame := slices.Clone(heard)
			k.whileConnected(func() { c.events.put(func() { c.config.Record(k.number, frame) }) })
		}
	}
	k.operator = operator.New(config)
}

func (k *call) whileConnected(f func()) {
	k.core.locked(func() {
		if k.state == connected {
			f()
		}
	})
}

// switchAudio starts or stops the frames, as the call's state and the rtp command have it.
func (k *call) switchAudio() {
	switch on := k.state == connected && k.turns != nil && k.hasRTP(); {
	case on && k.stop == nil:
		ctx, stop := context.WithCancel(k.core.ctx)
		k.stop = stop
		o, session := k.operator, k.media
		k.turns.put(func() { o.Serve(ctx, session) })
	case !on && k.stop != nil:
		k.stop()
		k.stop = nil
	}
}

func (k *call) closeAudio() {
	k.switchAudio()
	if k.turns != nil {
		k.turns.close()
	}
	k.operator = nil
	if session := k.media; session != nil {
		k.core.workers.Go(func() { session.Close() })
	}
}

func (k *call) takeInband(e operator.Event) {
	k.emit(Event{Kind: Inband, Inband: e.Event})
	if e.MSD != nil {
		k.emit(MSDEvent(ViaInband, e.MSD))
		k.core.emitVerdicts(k.number, nil, k.core.judge.ObserveInband(k.callID, e.MSD))
	}
}

func (k *call) pull() error {
	if !k.hasRTP() && k.hangUp == nil {
		return errors.New("RTP is switched off")
	}
	return k.operator.Pull()
}
