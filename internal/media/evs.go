package media

import (
	"github.com/ecall/ecall/internal/codec"
	"github.com/ecall/ecall/internal/codec/evshelper"
	"github.com/ecall/ecall/internal/media/evs"
)

// evsState is what a session knows of its EVS helper.
type evsState struct {
	supervisor  *evshelper.Supervisor // nil if there is no helper
	givenUp     bool                  // EVS is not agreed to again in this call
	offerNeeded func()
}

// OnOfferNeeded registers a function that is called when the EVS helper cannot be kept
// running. The SIP agent should then send a new offer, which will lack EVS. The function
// is called on any goroutine, and must not block.
func (s *Session) OnOfferNeeded(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.evs.offerNeeded = f
}

// RequestEVSMode asks the peer to send EVS in a mode (CMR).
func (s *Session) RequestEVSMode(mode codec.EVSMode) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sender.evsRequest = evs.RequestFor(mode)
}

// canUseEVS lets a call keep EVS after one failure, though no new call is offered it.
func (s *Session) canUseEVS() bool {
	return s.evs.supervisor != nil && !s.evs.givenUp && (s.format.Codec == codec.EVS || s.evs.supervisor.Sound())
}

func (s *Session) giveUpEVS() {
	s.mu.Lock()
	s.evs.givenUp = true
	notify, inUse := s.evs.offerNeeded, s.format.Codec == codec.EVS
	s.mu.Unlock()
	if inUse && notify != nil {
		notify()
	}
}
