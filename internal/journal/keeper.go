package journal

import (
	"errors"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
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

	mu    sync.Mutex
	write func() error // nil when the store is as wished
	probe bool
}

// Listener hears from a Keeper, on the keeper's goroutine.
type Listener struct {
	// Found is given the incident that an earlier run left, and Corrupt the reason
	// why its record had to be erased.
	Found   func(Incident)
	Corrupt func(error)
	// Outcome is told how each round of reading, writing and probing went.
	Outcome func(error)
}

// NewKeeper starts a keeper, which first loads the record and probes the store.
func NewKeeper(storage hal.Storage, listener Listener) *Keeper {
	k := &Keeper{storage: storage, listener: listener, wake: make(chan struct{}, 1), stop: make(chan struct{}), done: make(chan struct{})}
	k.wish(func() { k.write, k.probe = k.load, true })
	go k.run()
	return k
}

// Save asks for the incident to be stored.
func (k *Keeper) Save(incident Incident) {
	k.wish(func() { k.write = func() error { return Save(k.storage, incident) } })
}

// Erase asks for the stored incident to be removed.
func (k *Keeper) Erase() {
	k.wish(func() { k.write = func() error { return Erase(k.storage) } })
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

func (k *Keeper) load() error {
	incident, found, err := Load(k.storage)
	switch {
	case errors.Is(err, ErrCorrupt):
		k.listener.Corrupt(err)
		return Erase(k.storage) // it may still hold positions
	case found:
		k.listener.Found(incident)
	}
	return err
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
			k.work(false)
			return
		case <-k.wake:
		case <-retry:
		}
		retry = nil
		if !k.work(true) {
			retry = time.After(retryPause)
		}
	}
}

// work carries out the wishes, and reports whether the store is sound.
func (k *Keeper) work(mayProbe bool) bool {
	k.mu.Lock()
	write, probe := k.write, k.probe && mayProbe
	k.write, k.probe = nil, false
	k.mu.Unlock()

	var err error
	if write == nil && !probe {
		return true
	}
	if write != nil {
		err = write()
	}
	written := err == nil
	if written && probe {
		err = Probe(k.storage)
	}
	k.listener.Outcome(err)
	if err == nil {
		return true
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	if !written && k.write == nil {
		k.write = write
	}
	k.probe = true // an erasure works on a full store too, and proves nothing
	return false
}
