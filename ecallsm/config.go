package ecallsm

import "time"

// MaxRetention is the longest that any record of an eCall may be kept
// (Regulation (EU) 2017/79, annex VIII, part II).
const MaxRetention = 13 * time.Hour

// Config holds the settings. A number that is zero or negative stands for its
// value in [DefaultConfig], so the zero Config is ready to use. The exception is
// JoinWait, where zero means no wait.
type Config struct {
	// Only names the one domain that the unit has: IMS on a bench with no
	// modem, CS in a build with no SIP. Empty means both.
	Only Domain

	// The timers of EN 16062, annex A.
	T1  time.Duration // a manual trigger waits this long for a Cancel
	T2  time.Duration // longest call
	T3  time.Duration // longest INITIATION signal
	T5  time.Duration // wait for SEND MSD
	T6  time.Duration // wait for the AL-ACK
	T7  time.Duration // longest MSD transmission
	T9  time.Duration // call-backs are answered
	T10 time.Duration // an eCall-only unit stays on the network

	// The timers of TS 24.229, table 7.8.1.
	EmergReg     time.Duration // emergency bearer and registration together
	EmergRequest time.Duration // emergency INVITE to its first 18x or final response

	Setup      time.Duration // any other call to ringing or answer
	Alerting   time.Duration // ringing, or the latest sign of a queue, to answer
	JoinWait   time.Duration // an eCall-only unit waits for service before an emergency call
	BearerHold time.Duration // the emergency bearer is kept after the last call

	RetryPeriod  time.Duration // an eCall that has never connected keeps trying
	RedialPeriod time.Duration // so does a dropped eCall, or a dialled emergency call
	RetryGap     time.Duration // pause before the third attempt; it doubles for each after
	MaxRetryGap  time.Duration // longest pause
	SlowRetryGap time.Duration // pause after RetryPeriod, for an automatic eCall that has reached nobody
	MaxRedirects int           // 380 responses followed for one dialled call

	// WaitAfterBusyAck makes the unit wait for a call-back when a 486, 600 or
	// 603 acknowledges the MSD. By default it calls again (TS 24.229 5.1.6.11.2).
	WaitAfterBusyAck bool
	// GiveUp ends an automatic eCall with RetryPeriod, as a manual one ends. By
	// default one that has reached nobody keeps trying until Retention.
	GiveUp bool
	// KnownCSOnly keeps a call that fails on IMS from dialling where the modem reports
	// no circuit-switched service. Set it for TS 34.229-1 21.3, which times the next INVITE.
	KnownCSOnly bool

	Checkpoint time.Duration // a live Record is saved at least this often
	Retention  time.Duration // trigger to erasure, whatever happens; at most MaxRetention
}

// DefaultConfig returns the default settings.
func DefaultConfig() Config { return Config{JoinWait: 10 * time.Second}.withDefaults() }

func (c Config) withDefaults() Config {
	orDefault(&c.T1, 0)
	orDefault(&c.T2, time.Hour)
	orDefault(&c.T3, 2*time.Second)
	orDefault(&c.T5, 5*time.Second)
	orDefault(&c.T6, 5*time.Second)
	orDefault(&c.T7, 20*time.Second)
	orDefault(&c.T9, time.Hour)
	orDefault(&c.T10, 12*time.Hour)
	orDefault(&c.EmergReg, 10*time.Second)
	orDefault(&c.EmergRequest, 15*time.Second)
	orDefault(&c.Setup, 30*time.Second)
	orDefault(&c.Alerting, 3*time.Minute)
	orDefault(&c.JoinWait, 0)
	orDefault(&c.BearerHold, 5*time.Minute)
	orDefault(&c.RetryPeriod, time.Hour)
	orDefault(&c.RedialPeriod, 2*time.Minute)
	orDefault(&c.RetryGap, 5*time.Second)
	orDefault(&c.MaxRetryGap, time.Minute)
	orDefault(&c.SlowRetryGap, 5*time.Minute)
	orDefault(&c.MaxRedirects, 2)
	orDefault(&c.Checkpoint, time.Minute)
	orDefault(&c.Retention, MaxRetention-time.Minute) // leaves time to erase
	c.Retention = min(c.Retention, MaxRetention)
	return c
}

func orDefault[T int | time.Duration](setting *T, value T) {
	if *setting <= 0 {
		*setting = value
	}
}

func (c *Config) has(d Domain) bool { return c.Only != d.other() }
