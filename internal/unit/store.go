package unit

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/incident"
	"github.com/ecall/ecall/internal/journal"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
)

const (
	// loadWait is how long start-up waits for the store. A slower one is heard later.
	loadWait = time.Second
	// saveWait is how long the answer to a trigger waits for it.
	saveWait = 5 * time.Second
)

var errSlowStore = errors.New("the state folder is too slow")

// store joins the journal to the loop.
type store struct {
	keeper *journal.Keeper
	last   incident.Stored // as the keeper was last told, or found it
}

// openStore has found called on the loop with what an earlier run left.
func openStore(host port.Host, storage hal.Storage, found func(incident.Stored)) *store {
	s, loaded := &store{}, make(chan struct{})
	markLoaded := sync.OnceFunc(func() { close(loaded) })
	s.keeper = journal.NewKeeper(storage, journal.Listener{
		Found: func(stored incident.Stored) {
			host.Loop.Post(func() {
				s.last = cmp.Or(s.last, stored)
				found(stored)
			})
			markLoaded()
		},
		Corrupt: port.OnLoop(host.Loop, func(err error) { host.Check(selftest.Record, err) }),
		Outcome: func(err error) {
			host.Loop.Post(func() { host.Check(selftest.Storage, err) })
			markLoaded()
		},
	})
	limit := time.NewTimer(loadWait)
	defer limit.Stop()
	select {
	case <-loaded:
	case <-limit.C:
	}
	return s
}

func (s *store) save(wanted incident.Stored) {
	if wanted != s.last {
		s.last = wanted
		s.keeper.Save(wanted)
	}
}

// await waits until all that has been saved is on the medium. It is not for use on the loop.
func (s *store) await() error {
	limit := time.NewTimer(saveWait)
	defer limit.Stop()
	select {
	case err := <-s.keeper.Saved():
		return err
	case <-limit.C:
		return errSlowStore
	}
}

func (s *store) close() { s.keeper.Close() }
