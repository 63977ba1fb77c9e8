package config

// Numbers are the ordinary numbers that triggered calls go to.
type Numbers struct {
	BenchECall      string // stands in for the emergency call on CS
	Test            string // a number or a URI
	Reconfiguration string // likewise
}

func (r *reader) eCallKeys() []key {
	n, rules := &r.config.Numbers, &r.config.Rules
	return []key{
		{"ecall.bench_number", `"+12025550100"`, "The ordinary number that a circuit-switched eCall goes to. Left out: a bench makes none", one(&n.BenchECall, ordinaryNumber), benchOnly},
		{"ecall.test_number", `"+12025550101"`, "A number, a SIP URI or a test URN, for test eCalls. Left out: the SIM's, or over IMS the test URN of RFC 8147", one(&n.Test, ordinaryTarget), isOptional},
		{"ecall.reconfiguration_number", `"+12025550102"`, "Likewise for reconfiguration calls. Left out: the SIM's", one(&n.Reconfiguration, ordinaryTarget), isOptional},
		{"ecall.wait_after_busy_ack", `false`, "After a 486, 600 or 603 that acknowledges the MSD, wait for a call-back and do not call again", one(&rules.WaitAfterBusyAck, boolean), isDefault},
		{"ecall.keep_trying", `true`, "An automatic eCall that has reached nobody goes on, slowly, until timers.retention", one(&rules.GiveUp, negated), isDefault},
		{"ecall.keep_position", `true`, "Store the last position while the ignition is off, for an eCall made before the next fix", one(&r.config.KeepPosition, boolean), isDefault},
		{"ecall.try_unknown_cs", `true`, "After a failure on IMS, dial even if the modem reports no circuit-switched service: on LTE it may not know", one(&rules.KnownCSOnly, negated), isDefault},
		{"ecall.max_redirects", `2`, "380 responses followed for one dialled call", one(&rules.MaxRedirects, between(1, 10)), isDefault},
	}
}

func (r *reader) timerKeys() []key {
	t := &r.config.Rules
	return []key{
		timer("timers.t1", &t.T1, "A manual trigger waits this long to be cancelled"),
		timer("timers.t2", &t.T2, "The longest call"),
		timer("timers.t3", &t.T3, "The longest in-band INITIATION signal"),
		timer("timers.t5", &t.T5, "The wait for the PSAP's SEND MSD"),
		timer("timers.t6", &t.T6, "The wait for the AL-ACK"),
		timer("timers.t7", &t.T7, "The longest in-band transmission"),
		timer("timers.t9", &t.T9, "Call-backs are answered"),
		timer("timers.t10", &t.T10, "An eCall-only unit stays on the network"),
		timer("timers.emerg_reg", &t.EmergReg, "The emergency bearer and registration together"),
		timer("timers.emerg_request", &t.EmergRequest, "From an emergency INVITE to its first 18x or final response"),
		timer("timers.setup", &t.Setup, "From any other dial to ringing"),
		timer("timers.alerting", &t.Alerting, "From ringing to answer. A 182 or early media starts it again"),
		{"timers.join_wait", `"10s"`, `An eCall-only unit waits for service before an emergency call; "0s" does not`, one(&t.JoinWait, durationOrZero), isDefault},
		timer("timers.bearer_hold", &t.BearerHold, "The emergency bearer is kept after the last call"),
		timer("timers.retry_period", &t.RetryPeriod, "An eCall that has never connected keeps trying"),
		timer("timers.redial_period", &t.RedialPeriod, "So does a dropped eCall, or a dialled emergency call"),
		timer("timers.retry_gap", &t.RetryGap, "The pause before the third attempt; it doubles for each after"),
		timer("timers.max_retry_gap", &t.MaxRetryGap, "The longest such pause"),
		timer("timers.slow_retry_gap", &t.SlowRetryGap, "The pause once retry_period is over; see ecall.keep_trying"),
		timer("timers.checkpoint", &t.Checkpoint, "A live incident is saved at least this often"),
		timer("timers.retention", &t.Retention, "From a trigger to the erasure of its record; at most 13 hours"),
		timer("timers.clock_wait", &r.config.RadioWait, "After a restart, the longest that a stored incident waits for the modem to start"),
		timer("timers.self_test", &r.config.SelfTest, "Between rounds of the self-test"),
	}
}

func negated(text string) (bool, error) {
	on, err := boolean(text)
	return !on, err
}
