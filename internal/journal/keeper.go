package journal

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/incident"
)

const (
	// retryPause is the wait before a write that failed is made again.
	retryPause = 30 * time.Second
	// closeWait bounds the last write, so that a dead medium cannot hold up a stop.
	closeWait = 3 * time.Second
)

// Keeper writes in the background, so that no medium can delay a call. Only the
// latest wish matters: it skips those that are overtaken, and repeats one that
// fails until it succeeds.
type Keeper struct {
	storage  hal.Storage
	listener Listener
	wake     chan struct{}
	stop     chan struct{}
	done     chan struct{}

	// These belong to the keeper's goroutine.
	held   *incident.Stored // nil before the first write, and after one that failed
	loaded bool

	mu      sync.Mutex
	wanted  *incident.Stored // nil until the first Save
	probe   bool
	waiting []chan<- error
}

// Listener hears from a Keeper, on the keeper's goroutine.
type Listener struct {
	// Found is given what an earlier run left, once. Corrupt is told why a file had to be erased.
	Found   func(incident.Stored)
	Corrupt func(error)
	// Outcome is told how each round of reading, writing and probing went.
	Outcome func(error)
}

// NewKeeper starts a keeper, which first loads the store and probes it.
func NewKeeper(storage hal.Storage, listener Listener) *Keeper {
	k := &Keeper{storage: storage, listener: listener, wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{})}
	k.Probe()
	go k.run()
	return k
}

// Save asks for the store to hold this.
func (k *Keeper) Save(wanted incident.Stored) { k.wish(func() { k.wanted = &wanted }) }

// Saved returns a channel that gets the outcome of all that has been asked for so far.
func (k *Keeper) Saved() <-chan error {
	outcome := make(chan error, 1)
	k.wish(func() { k.waiting = append(k.waiting, outcome) })
	return outcome
}

// Probe asks for a test of the store.
func (k *Keeper) Probe() { k.wish(func() { k.probe = true }) }

// Close waits for what has been asked for.
func (k *Keeper) Close() {
	close(k.stop)
	limit := time.NewTimer(closeWait)
	defer limit.Stop()
	select {
	case <-k.done:
	case <-limit.C:
	}
}

func (k *Keeper) wish(change func()) {
	k.mu.Lock()
	change()
	k.mu.Unlock()
	select {
	case k.wake <- struct{}{}:
	default:
	}
}

func (k *Keeper) run() {
	defer close(k.done)
	var retry <-chan time.Time
	for {
		select {
		case <-k.stop:
			_ = k.work(false) // the listener has been told
			return
		case <-k.wake:
		case <-retry:
		}
		if retry = nil; k.work(true) != nil {
			retry = time.After(retryPause)
		}
	}
}

// work carries out the wishes.
func (k *Keeper) work(mayProbe bool) error {
	loadErr := k.load()
	k.mu.Lock()
	wanted, probe, waiting := k.wanted, k.probe && mayProbe, k.waiting
	k.probe, k.waiting = false, nil
	k.mu.Unlock()

	err := k.save(wanted)
	for _, outcome := range waiting {
		outcome <- err
	}
	if err = cmp.Or(err, loadErr); err == nil && probe {
		err = Probe(k.storage)
	}
	k.listener.Outcome(err)
	if err != nil {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.probe = true // an erasure works on a full store too, and proves nothing
	}
	return err
}

func (k *Keeper) load() error {
	if k.loaded {
		return nil
	}
	held, err := Load(k.storage)
	if errors.Is(err, ErrCorrupt) {
		k.listener.Corrupt(err)
	} else if err != nil {
		return err
	}
	k.loaded = true
	k.listener.Found(held)
	return nil
}

func (k *Keeper) save(wanted *incident.Stored) error {
	if wanted == nil {
		return nil
	}
	err := Save(k.storage, *wanted, k.held)
	if k.held = wanted; err != nil {
		k.held = nil
	}
	return err
}
