package media

// lock is a mutex that may be held while the EVS helper is awaited. Virtual time does
// not pass for a goroutine that waits on a sync.Mutex, so with one the helper's
// deadline would never come in the simulator.
type lock chan struct{}

func newLock() lock { return make(lock, 1) }

func (l lock) Lock()   { l <- struct{}{} }
func (l lock) Unlock() { <-l }
