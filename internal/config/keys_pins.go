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
		timer("pins.sos_button.stuck", &p.Stuck, "Down for this long is a fault"))
	wire(pins.CrashLine, &p.CrashLine, "GPIO27",
		key{"pins.crash.signal", `"level"`, `Or "pulse"`, one(&p.CrashSignal, oneOf(pins.CrashLevel, pins.CrashPulse)), isDefault},
		key{"pins.crash.pulses", `1`, "That make a crash", one(&p.CrashPulses, between(1, 100)), isDefault},
		timer("pins.crash.filter", &p.CrashFilter, "Shorter spikes and gaps are ignored"),
		timer("pins.crash.gap", &p.CrashGap, "A rest this long ends one signal"))
	wire(pins.Ignition, &p.Ignition, "GPIO22")
	wire(pins.StatusLamp, &p.StatusLamp, "GPIO23")
	wire(pins.FaultLamp, &p.FaultLamp, "GPIO24")
	wire(pins.RadioMute, &p.RadioMute, "GPIO25")
	wire(pins.ModemPower, &p.ModemPower, "GPIO6", timer("pins.modem_power.pulse", &p.ModemPowerPulse, "From the modem's hardware guide"))
	wire(pins.ModemReset, &p.ModemReset, "GPIO5", timer("pins.modem_reset.pulse", &p.ModemResetPulse, "From the modem's hardware guide"))
	return keys
}
