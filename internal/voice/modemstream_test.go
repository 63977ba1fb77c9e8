package voice_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/internal/voice"
	"github.com/ecall/ecall/internal/wav"
)

// pcmModem joins a serial port to a far end. It delivers 40 ms at a time, and
// plays what it is given after 120 ms in its own buffer.
type pcmModem struct {
	mock.Serial
	*farEnd
	uplink   []byte
	writes   []int // their sizes
	loseByte bool
	stalled  chan struct{} // writes wait until it is closed
}

func (m *pcmModem) Open(name string, baud int) (hal.Port, error) {
	port, err := m.Serial.Open(name, baud)
	return pcmPort{port, m}, err
}

type pcmPort struct {
	hal.Port
	modem *pcmModem
}

func (p pcmPort) Write(pcm []byte) (int, error) {
	var stalled chan struct{}
	if p.modem.with(func() { stalled = p.modem.stalled }); stalled != nil {
		<-stalled
	}
	p.modem.with(func() {
		p.modem.uplink, p.modem.writes = append(p.modem.uplink, pcm...), append(p.modem.writes, len(pcm))
	})
	return len(pcm), nil
}

func (m *pcmModem) serve(port hal.Port) {
	size := 2 * m.rate / 50
	m.with(func() { m.uplink = make([]byte, 6*size) })
	for {
		time.Sleep(40*ms + 4*time.Microsecond) // its crystal is 100 ppm slow
		var down []byte
		for range 2 {
			down = wav.AppendPCM(down, m.Receive())
			up := make([]byte, size)
			m.with(func() { m.uplink = m.uplink[copy(up, m.uplink):] })
			m.Send(wav.AppendSamples(nil, up))
		}
		m.with(func() {
			if m.loseByte {
				down, m.loseByte = down[1:], false
			}
		})
		for piece := range slices.Chunk(down, 201) {
			if _, err := port.Write(piece); err != nil {
				return
			}
		}
	}
}

func (m *pcmModem) written() (sizes []int) {
	m.with(func() { sizes, m.writes = m.writes, nil })
	return sizes
}

func (b *fixture) callByModem(rate, block int) (*pcmModem, *voice.ModemStream) {
	m := &pcmModem{farEnd: newFarEnd(rate)}
	m.Plug("pcm", m.serve)
	stream, err := voice.OpenSerialStream(m, voice.SerialPCM{Port: "pcm", Rate: rate, WriteBlock: block}, b.report)
	require.NoError(b.t, err)
	b.t.Cleanup(func() { stream.Close(); time.Sleep(time.Second) })
	require.NoError(b.t, b.SetMSD(msd))
	b.Connect(stream, true)
	return m, stream
}

func TestSerialLine(t *testing.T) {
	for rate, block := range map[int]int{8000: 1600, 16000: 640} {
		withPath(t, fmt.Sprint("carries the MSD and speech at ", rate), cabin, func(t *testing.T, b *fixture) {
			m, _ := b.callByModem(rate, block)
			b.StartPush()
			time.Sleep(12 * time.Second)
			b.expect(transfer...)
			m.expectMSD(t, msd)
			b.expectTalk(m.farEnd, amplitude, amplitude)
			assert.Equal(t, []int{block}, slices.Compact(m.written()))
		})
	}
	withPath(t, "finds its samples again after a lost byte", cabin, func(_ *testing.T, b *fixture) {
		m, _ := b.callByModem(8000, 0)
		time.Sleep(time.Second)
		m.with(func() { m.loseByte = true })
		b.expectTalk(m.farEnd, amplitude, amplitude)
		m.with(m.psap.Pull)
		time.Sleep(300 * ms)
		m.with(func() { m.loseByte = true })
		time.Sleep(12 * time.Second)
		b.expect(transfer...)
	})
	withPath(t, "pauses without loss, and not for ever", cabin, func(t *testing.T, b *fixture) {
		m, stream := b.callByModem(8000, 0)
		time.Sleep(1010 * ms)
		m.written()
		stream.Pause(true)
		time.Sleep(200 * ms)
		assert.Empty(t, m.written())
		stream.Pause(false)
		time.Sleep(200 * ms)
		assert.Len(t, m.written(), 20)
		stream.Pause(true)
		time.Sleep(2100 * ms)
		assert.NotEmpty(t, m.written())
	})
	withPath(t, "goes on hearing while writes stall", cabin, func(t *testing.T, b *fixture) {
		m, _ := b.callByModem(8000, 0)
		stalled := make(chan struct{})
		m.with(func() { m.stalled = stalled })
		time.Sleep(10 * time.Second)
		b.expectTalk(m.farEnd, 0, amplitude)
		close(stalled)
		b.expect("modem_uplink fault", "modem_uplink recovered")
		assert.Less(t, len(m.written()), 20, "stale sound")
		b.expectTalk(m.farEnd, amplitude, amplitude)
	})
	withPath(t, "reopens a port that returns", cabin, func(_ *testing.T, b *fixture) {
		m, _ := b.callByModem(8000, 0)
		time.Sleep(time.Second)
		m.Unplug("pcm")
		time.Sleep(5 * time.Second)
		b.expect("modem_downlink fault")
		m.Plug("pcm", m.serve)
		time.Sleep(time.Second)
		b.expectTalk(m.farEnd, amplitude, amplitude)
		b.expect("modem_downlink recovered")
	})
}

func TestCardLine(t *testing.T) {
	withPath(t, "holds still in data mode, and its faults end with it", voice.Config{}, func(t *testing.T, b *fixture) {
		card := b.audio.Add("alsa:modem")
		card.SetDrift(1000)
		ramp := make([]int16, 160000)
		for i := range ramp {
			ramp[i] = int16(1 + i%30000)
		}
		card.Say(ramp)
		stream, err := voice.OpenCardStream(&b.audio, "alsa:modem", 0, b.report)
		require.NoError(t, err)
		stream.SetDataMode(true)
		var received []int16
		for frame := range slices.Chunk(ramp, 160) {
			received = append(received, stream.Receive()...)
			stream.Send(frame)
			time.Sleep(20 * ms)
		}
		for _, got := range [][]int16{received, card.Heard()} {
			assert.True(t, slices.Equal(ramp[:150000], got[slices.Index(got, 1):][:150000]))
		}

		card.Set(mock.CardUnplugged)
		time.Sleep(time.Second)
		assert.ElementsMatch(t, []string{"modem_downlink fault", "modem_uplink fault"}, b.taken())
		stream.Close()
		b.expect("modem_downlink recovered", "modem_uplink recovered")
	})
}

func TestLinesRefuseWhatCannotWork(t *testing.T) {
	_, err := voice.OpenCardStream(nil, "alsa:modem", 44100, nil)
	assert.ErrorContains(t, err, "44100 Hz")
	_, err = voice.OpenSerialStream(nil, voice.SerialPCM{WriteBlock: 321}, nil)
	assert.ErrorContains(t, err, "321 bytes")
}
