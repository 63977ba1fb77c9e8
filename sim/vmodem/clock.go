package vmodem

import "time"

// clockLayout is that of +CCLK, but for the zone.
const clockLayout = "06/01/02,15:04:05"

// zoneQuarters is the network's zone: an hour ahead of UTC, so that a mix-up shows.
const zoneQuarters = 4

// SetNetworkTime makes the network tell the time (NITZ), now and at each registration. By
// default it tells none. now is the time at this moment.
func (m *Modem) SetNetworkTime(now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	setAt := time.Now()
	m.networkTime = func() time.Time { return now.Add(time.Since(setAt)).UTC() }
	m.timeTold = false
	m.refresh()
}

// tellTime is the network's message after a registration.
func (m *Modem) tellTime() {
	if m.networkTime == nil || m.timeTold || !m.normalService() {
		return
	}
	m.timeTold = true
	switch m.settings["+CTZR"] {
	case 1:
		m.announce("+CTZV: +04")
	case 3:
		m.announce(`+CTZEU: "+04",0,"` + m.networkTime().Format("20"+clockLayout) + `"`)
	}
}

func readClock(m *Modem, _ command) result {
	if !m.timeTold || m.settings["+CTZU"] != 1 {
		return m.say(`+CCLK: "80/01/06,00:00:00+00"`)
	}
	return m.say(`+CCLK: "%s+04"`, m.networkTime().Add(zoneQuarters*15*time.Minute).Format(clockLayout))
}

// readLastNetworkTime is Quectel's +QLTS=1.
func readLastNetworkTime(m *Modem, _ command) result {
	if !m.timeTold {
		return m.say(`+QLTS: ""`)
	}
	return m.say(`+QLTS: "%s+04,0"`, m.networkTime().Format("20"+clockLayout))
}
