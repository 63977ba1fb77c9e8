package config

import "github.com/ecall/ecall/internal/pins"

func (r *reader) pinKeys() []key {
	p := &r.config.Pins
	keys := []key{timer("pins.lamp_check", &p.LampCheck, "Both lamps light for this long when the ignition comes on")}
	wire := func(role pins.Role, pin *pins.Pin, example string, more ...key) {
		table := "pins." + string(role)
		keys = append(keys,
			key{table + ".pin", `"` + example + `"`, "As gpioinfo names it, or chip and offset", one(&pin.Name, anyText), isOptional},
			key{table + ".active", `"high"`, `Or "low"`, one(&pin.ActiveLow, named([]string{"high", "low"}, false, true)), isDefault})
		if role == pins.Button || role == pins.CrashLine || role == pins.Ignition {
			pulls := oneOf(pins.PullUp, pins.PullDown, pins.PullNone)
			keys = append(keys, key{table + ".pull", `"down"`, `"up", "down" or "none". Left out: to the inactive level`, one(&pin.Pull, pulls), isOptional})
		}
		keys = append(keys, more...)
	}
	wire(pins.Button, &p.Button, "GPIO17",
		timer("pins.sos_button.debounce", &p.Debounce, "Shorter changes are ignored, on the ignition too"),
		timer("pins.sos_button.hold", &p.Hold, "A press this long starts a manual eCall"),
		timer("pins.sos_button.cancel_window", &p.CancelWindow, "A new press that begins this soon after it means cancel"),
		timer("pins.sos_button.cancel_hold", &p.CancelHold, "That press must last this long"),
		timer("pins.sos_button.stuck", &p.Stuck, "Down for this long is a fault, as is a crash signal that lasts so long"))
	wire(pins.CrashLine, &p.CrashLine, "GPIO27",
		key{"pins.crash.signal", `"level"`, `"level", "pulse" or "pwm". Left out: level, or pwm if a pattern is set`,
			one(&p.CrashSignal, oneOf(pins.CrashLevel, pins.CrashPulse, pins.CrashPWM)), isOptional},
		key{"pins.crash.pulses", `1`, "That make a crash. Left out: 1, or 3 cycles of pwm", one(&p.CrashPulses, between(1, 100)), isOptional},
		key{"pins.crash.filter", `"10ms"`, "Shorter spikes and gaps are ignored. Left out: 10ms, or 1ms for pwm", one(&p.CrashFilter, duration), isOptional},
		timer("pins.crash.gap", &p.CrashGap, "A rest this long ends one signal"),
		key{"pins.crash.alive_period", `"200ms"`, "Of pwm. Left out: the wire rests until a crash", one(&p.AlivePattern.Period, duration), isOptional},
		key{"pins.crash.alive_duty", `25`, "Per cent of that period that is active", one(&p.AlivePattern.Duty, between(1, 99)), isOptional},
		key{"pins.crash.crash_period", `"20ms"`, "Of pwm", one(&p.CrashPattern.Period, duration), isOptional},
		key{"pins.crash.crash_duty", `50`, "Per cent of that period that is active", one(&p.CrashPattern.Duty, between(1, 99)), isOptional},
		key{"pins.crash.tolerance", `20`, "Per cent by which each phase may be off", one(&p.Tolerance, between(1, 90)), isDefault},
		timer("pins.crash.silence", &p.Silence, "So long with neither pattern is a fault"),
		timer("pins.crash.start", &p.StartGrace, "Grace for that fault, after start-up and ignition-on"),
		key{"pins.crash.armed", `"always"`, `Or "ignition"`, one(&p.Armed, oneOf(pins.ArmedAlways, pins.ArmedByIgnition)), isDefault},
		timer("pins.crash.hold", &p.ArmedHold, "Still armed for so long after ignition-off"))
	wire(pins.Ignition, &p.Ignition, "GPIO22")
	wire(pins.StatusLamp, &p.StatusLamp, "GPIO23")
	wire(pins.FaultLamp, &p.FaultLamp, "GPIO24")
	wire(pins.RadioMute, &p.RadioMute, "GPIO25")
	wire(pins.ModemPower, &p.ModemPower, "GPIO6", timer("pins.modem_power.pulse", &p.ModemPowerPulse, "From the modem's hardware guide"))
	wire(pins.ModemReset, &p.ModemReset, "GPIO5", timer("pins.modem_reset.pulse", &p.ModemResetPulse, "From the modem's hardware guide"))
	return keys
}
