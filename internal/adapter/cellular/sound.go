package cellular

import (
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/ecallsm"
	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/selftest"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/modem"
)

// maxStall is how many seconds a serial port may give no PCM before the sound counts as
// lost. An operator who is only silent still makes PCM.
const maxStall = 10

// callSound opens the device that has a circuit-switched call's sound, and watches it.
type callSound struct {
	host   port.Host
	cfg    *config.Config
	wiring Wiring
	status *modem.Status

	stream  atomic.Pointer[meteredStream] // nil between calls
	opening sync.Mutex                    // keeps the self-test and a call from opening the port at once
	testing bool
}

// meteredStream notes what comes from the far end.
type meteredStream struct {
	*voice.ModemStream
	call    ecallsm.ID
	heardAt atomic.Pointer[time.Time] // when a sample was last not zero
	reads   atomic.Int64              // of the serial port
}

func (m *meteredStream) Receive() []int16 {
	frame := m.ModemStream.Receive()
	if slices.ContainsFunc(frame, func(sample int16) bool { return sample != 0 }) {
		m.heardAt.Store(new(time.Now()))
	}
	return frame
}

// meteredSerial opens the port of a meteredStream.
type meteredSerial struct {
	sound  *callSound
	stream *meteredStream
}

func (m meteredSerial) Open(name string, baud int) (hal.Port, error) {
	m.sound.opening.Lock()
	defer m.sound.opening.Unlock()
	opened, err := m.sound.wiring.Serial.Open(name, baud)
	return meteredPort{opened, &m.stream.reads}, err
}

type meteredPort struct {
	hal.Port
	reads *atomic.Int64
}

func (p meteredPort) Read(buffer []byte) (int, error) {
	n, err := p.Port.Read(buffer)
	if n > 0 {
		p.reads.Add(1)
	}
	return n, err
}

// isWired reports whether the sound comes to the unit at all.
func (s *callSound) isWired() bool { return s.cfg.Modem.AudioCard+s.cfg.Modem.AudioPort != "" }

func (s *callSound) sharesGNSSPort() bool { return s.cfg.Modem.AudioPort == s.cfg.GNSS.Port }

// silence is the modem's Config.Silence, and may be called from any goroutine.
func (s *callSound) silence() time.Duration {
	if stream := s.stream.Load(); stream != nil {
		return time.Since(*stream.heardAt.Load())
	}
	return 0
}

func (s *callSound) open(call ecallsm.ID, ready modem.AudioReady) {
	if !s.isWired() || s.stream.Load() != nil {
		return
	}
	cfg, stream := &s.cfg.Modem, &meteredStream{call: call}
	stream.heardAt.Store(new(time.Now()))
	report := port.OnLoop(s.host.Loop, func(e voice.Event) { s.host.Check(string(e.Device), e.Err) })
	s.stream.Store(stream)
	var err error
	if cfg.AudioCard != "" {
		stream.ModemStream, err = voice.OpenCardStream(s.wiring.Audio, cfg.AudioCard, ready.Rate, report)
	} else {
		s.wiring.BorrowGNSSPort(s.sharesGNSSPort()) // Quectel's serial route
		pcm := voice.SerialPCM{Port: cfg.AudioPort, Rate: ready.Rate, WriteBlock: ready.WriteBlock}
		stream.ModemStream, err = voice.OpenSerialStream(meteredSerial{s, stream}, pcm, report)
		s.watch(stream, 0, 0)
	}
	if s.host.Check(selftest.ModemAudio, err); err != nil {
		s.stream.Store(nil)
		s.wiring.BorrowGNSSPort(false)
		return
	}
	s.host.SetSound(call, stream)
	s.host.Step(ecallsm.Sound{ID: call, State: ecallsm.SoundFlowing})
}

// watch reports PCM that has flowed and then stopped. It does not count the time in which
// the modem is out of order: a call may outlive its ports, and the driver judges that.
func (s *callSound) watch(stream *meteredStream, readsBefore int64, stalled int) {
	s.host.Loop.After(time.Second, func() {
		if s.stream.Load() != stream {
			return
		}
		reads := stream.reads.Load()
		switch {
		case reads > readsBefore && stalled >= maxStall:
			s.host.Step(ecallsm.Sound{ID: stream.call, State: ecallsm.SoundFlowing})
			fallthrough
		case reads > readsBefore, reads == 0, s.status.Health != modem.Healthy:
			stalled = 0
		default:
			if stalled++; stalled == maxStall {
				s.host.Step(ecallsm.Sound{ID: stream.call, State: ecallsm.SoundLost})
			}
		}
		s.watch(stream, reads, stalled)
	})
}

func (s *callSound) pause(on bool) {
	if stream := s.stream.Load(); stream != nil {
		stream.Pause(on)
	}
}

// end gives the device back after a call.
func (s *callSound) end() {
	if stream := s.stream.Swap(nil); stream != nil {
		s.host.SetSound(stream.call, nil)
		stream.Close()
		s.wiring.BorrowGNSSPort(false)
	}
}

func (s *callSound) close() {
	if stream := s.stream.Swap(nil); stream != nil {
		stream.Close()
	}
}

// test opens the device and closes it again. A port that is shared with the GNSS
// receiver is left alone: the receiver's own check covers it.
func (s *callSound) test() {
	if s.testing || !s.isWired() || s.cfg.Modem.AudioCard == "" && s.sharesGNSSPort() {
		return
	}
	s.testing = true
	go func() {
		tried, err := s.tryDevice()
		s.host.Loop.Post(func() {
			if s.testing = false; tried && s.stream.Load() == nil {
				s.host.Check(selftest.ModemAudio, err)
			}
		})
	}()
}

func (s *callSound) tryDevice() (tried bool, err error) {
	s.opening.Lock()
	defer s.opening.Unlock()
	if s.stream.Load() != nil {
		return false, nil
	}
	return true, TrySoundDevice(&s.cfg.Modem, s.wiring.Serial, s.wiring.Audio)
}

// TrySoundDevice opens the device of modem.audio, and closes it again. It passes no sound,
// which a modem may do only in a call.
func TrySoundDevice(cfg *config.Modem, serial hal.Serial, audio hal.Audio) error {
	const rate = 8000
	var (
		device io.Closer
		err    error
	)
	if cfg.AudioCard != "" {
		device, err = audio.OpenMicrophone(cfg.AudioCard, rate)
	} else {
		device, err = serial.Open(cfg.AudioPort, cfg.Baud)
	}
	if err != nil {
		return err
	}
	return device.Close()
}
