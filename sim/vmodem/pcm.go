package vmodem

import (
	"slices"
	"time"

	"github.com/ecall/ecall/internal/resample"
	"github.com/ecall/ecall/internal/wav"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	narrowRate   = 8000
	wideRate     = 16000
	// lead is how many frames a playout waits after its first sound, so that sound
	// which comes exactly on time is never late.
	lead = 2
	// maxBuffered is what a playout holds, in samples. Quectel asks the host to
	// pause at half of it and to resume at a quarter.
	maxBuffered = narrowRate
)

// route is where call audio meets the host.
type route int

const (
	nowhere route = iota
	overAudioPort
	overNMEAPort
	overSoundCard
)

// pcm is the call audio between the host and the modem.
type pcm struct {
	route    route
	uplink   playout
	downlink playout // for the sound card
	oddByte  []byte  // half a sample from the host
	block    []byte  // on its way to the host
	paused   bool
	up, down *resample.Resampler // nil at 8 kHz
}

// playout turns sound that comes in bursts into steady frames.
type playout struct {
	samples []int16
	waited  int
}

func (p *playout) put(samples []int16) {
	p.samples = append(p.samples, samples...)
	p.samples = slices.Delete(p.samples, 0, max(0, len(p.samples)-maxBuffered))
}

func (p *playout) take(frame []int16) {
	clear(frame)
	switch {
	case len(p.samples) < len(frame):
		p.waited = 0
	case p.waited < lead:
		p.waited++
	default:
		p.samples = slices.Delete(p.samples, 0, copy(frame, p.samples))
	}
}

// carry moves a connected call's sound until it ends.
func (m *Modem) carry(call *Call) {
	ticker := time.NewTicker(frameTime)
	defer ticker.Stop()
	var heard, reply [frameSamples]int16
	for {
		select {
		case <-call.done:
			return
		case <-ticker.C:
		}
		m.mu.Lock()
		m.pcm.uplink.take(heard[:])
		m.mu.Unlock()
		if clear(reply[:]); call.talk != nil {
			call.talk(heard[:], reply[:])
		}
		m.mu.Lock()
		if call.state == active {
			m.givePCM(reply[:])
		}
		m.mu.Unlock()
	}
}

func (m *Modem) inCall() bool { return len(m.calls) > 0 && m.calls[0].state == active }

// takePCM takes bytes from the host.
func (m *Modem) takePCM(from route, data []byte) {
	p := &m.pcm
	if p.route != from || !m.inCall() {
		return
	}
	data = append(p.oddByte, data...)
	whole := len(data) &^ 1
	samples := wav.AppendSamples(nil, data[:whole])
	p.oddByte = append(p.oddByte[:0], data[whole:]...)
	if p.up != nil {
		samples = p.up.Append(nil, samples)
	}
	p.uplink.put(samples)
	if from == overNMEAPort && !p.paused && len(p.uplink.samples) > m.pauseLevel() {
		p.paused = true
		m.announce("+QPCMV: 0")
	}
}

func (m *Modem) pauseLevel() int {
	if m.habits.SmallBuffer {
		return narrowRate * 120 / 1000
	}
	return maxBuffered / 2
}

// givePCM gives a frame to the host.
func (m *Modem) givePCM(frame []int16) {
	const quectelBlock = 640
	switch p := &m.pcm; p.route {
	case overAudioPort:
		if p.down != nil {
			frame = p.down.Append(nil, frame)
		}
		p.block = wav.AppendPCM(p.block[:0], frame)
		m.audio.send(p.block)
	case overNMEAPort:
		if p.block = wav.AppendPCM(p.block, frame); len(p.block) >= quectelBlock {
			m.nmea.send(p.block)
			p.block = p.block[:0]
		}
		if p.paused && len(p.uplink.samples) < m.pauseLevel()/2 {
			p.paused = false
			m.announce("+QPCMV: 1")
		}
	case overSoundCard:
		p.downlink.put(frame)
	}
}

// flush forgets the sound of an earlier call.
func (p *pcm) flush() { *p = pcm{route: p.route} }

func readQuectelAudio(m *Modem, _ command) result {
	return m.say("+QPCMV: %d,%d", bit(m.pcm.route != nowhere), 2*bit(m.pcm.route == overSoundCard))
}

func routeQuectelAudio(m *Modem, c command) result {
	to, known := map[int]route{0: overNMEAPort, 2: overSoundCard}[c.number(1)]
	if !known {
		return notSupported
	}
	if c.number(0) == 0 {
		to = nowhere
	}
	m.pcm = pcm{route: to}
	return ok
}

func readSIMComAudio(m *Modem, _ command) result {
	return m.say("+CPCMREG: %d", bit(m.pcm.route != nowhere))
}

func (m *Modem) narrowVoLTE() bool {
	narrow, isSet := m.settings["+CPCMBANDWIDTH"]
	return narrow == 1 || !isSet && !m.habits.WidebandVoLTE
}

func readBandwidth(m *Modem, c command) result {
	return m.say("%s: %d,1", c.name, bit(m.narrowVoLTE()))
}

// setBandwidth keeps only the value for VoLTE: other calls stay at 8 kHz.
func setBandwidth(m *Modem, c command) result { return store(1)(m, c) }

func switchSIMComAudio(m *Modem, c command) result {
	if m.pcm = (pcm{}); c.number(0) == 0 {
		return ok
	}
	if !m.inCall() || time.Since(m.calls[0].since) < m.habits.LateAudio {
		return failed
	}
	m.pcm.route = overAudioPort
	if m.settings["+CPCMFRM"] == 1 || m.air().Packet != "" && !m.narrowVoLTE() {
		m.pcm.up, m.pcm.down = resample.New(wideRate, narrowRate), resample.New(narrowRate, wideRate)
	}
	return ok
}
