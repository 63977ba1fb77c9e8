package vmodem

import (
	"slices"

	"github.com/ecall/ecall/hal"
)

// maxUnread is how many writes wait for a host that is not reading.
const maxUnread = 256

// port is the modem's end of an open serial port.
type port struct {
	out chan []byte
}

// send never blocks. Like a UART, it loses what nobody takes.
func (p *port) send(data []byte) {
	if p == nil {
		return
	}
	select {
	case p.out <- slices.Clone(data):
	default:
	}
}

func (m *Modem) plug() {
	if m.plugged {
		return
	}
	m.plugged = true
	m.offer(m.config.Ports.AT, &m.at, m.hear)
	m.offer(m.config.Ports.NMEA, &m.nmea, func(pcm []byte) { m.takePCM(overNMEAPort, pcm) })
	m.offer(m.config.Ports.Audio, &m.audio, func(pcm []byte) { m.takePCM(overAudioPort, pcm) })
	m.offer(m.config.Ports.QMI, &m.control, m.hearQMI)
}

func (m *Modem) unplug() {
	m.plugged = false
	m.at, m.nmea, m.audio, m.control = nil, nil, nil, nil
	// The host's interface goes with the ports. The clients stay.
	m.qmi.rawIP, m.qmi.qmap, m.qmi.stream = false, false, nil
	for _, c := range m.qmi.clients {
		m.endData(c, Lost)
	}
	for _, name := range []string{m.config.Ports.AT, m.config.Ports.NMEA, m.config.Ports.Audio, m.config.Ports.QMI} {
		if name != "" {
			m.rack.Unplug(name)
		}
	}
}

// offer keeps *open pointing at the named port for as long as the host has it
// open, and gives what the host writes to receive, with the lock held.
func (m *Modem) offer(name string, open **port, receive func([]byte)) {
	if name == "" {
		return
	}
	m.rack.Plug(name, func(line hal.Port) {
		defer line.Close()
		p := &port{out: make(chan []byte, maxUnread)}
		defer close(p.out)
		go func() {
			for data := range p.out {
				_, _ = line.Write(data) // the read below fails too
			}
		}()

		m.mu.Lock()
		defer m.mu.Unlock()
		*open = p
		for buffer := make([]byte, 2048); ; {
			m.mu.Unlock()
			n, err := line.Read(buffer)
			m.mu.Lock()
			if err != nil {
				break
			}
			*open = p // an earlier opener's goroutine may have started late
			receive(buffer[:n])
		}
		if *open == p {
			*open = nil
		}
	})
}
