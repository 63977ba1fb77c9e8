package hal

import "time"

// Clock is what the machine knows of time beyond this process.
type Clock interface {
	// Wall is the system's date and time, which may be unset or may jump.
	Wall() time.Time
	// Uptime names the current boot and says how long ago it was, counting any
	// time spent suspended. The name is empty if the system has none. It is called
	// often, and from several goroutines.
	Uptime() (boot string, elapsed time.Duration)
}

// Watchdog is the supervisor that restarts a unit which has stopped turning.
type Watchdog interface {
	// Ready says that the unit takes triggers.
	Ready()
	// Timeout is how long the supervisor waits for Feed; 0 if it does not.
	Timeout() time.Duration
	// Feed must not block.
	Feed()
}
