//go:build linux

package inside

import (
	"fmt"
	"math"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/api"
	"github.com/ecall/ecall/test/cabin"
	"github.com/ecall/ecall/test/internal/harness"
)

// loopback is a cabin whose microphone hears subdevice N of snd-aloop. The speaker plays on 0.
func loopback(microphone int) string {
	return fmt.Sprintf("[audio]\nspeaker = \"alsa:plughw:Loopback,0,0\"\nmicrophone = \"alsa:plughw:Loopback,1,%d\"\n", microphone)
}

// callBarePeer returns once the occupants can be heard.
func callBarePeer(t *testing.T, audio string) *barePeer {
	inGuest(t)
	run(t, "modprobe", "snd-aloop")
	peer := startBarePeer(t)
	s := startService(t, "codecs = [\"PCMA\"]\n"+audio+"[timers]\nt3 = \"100ms\"\nt5 = \"200ms\"\n")
	s.trigger(api.KindAutomatic)
	s.expect(api.EventConnected, api.EventMSDFailed)
	return peer
}

// TestSoundDelay prints the time from RTP in, through ALSA, to RTP out. The canceller
// is off, or nothing would come back.
func TestSoundDelay(t *testing.T) {
	peer := callBarePeer(t, loopback(0)+"echo_cancellation = false\n")
	peer.exchange(make([]int16, 3*peerRate))

	const pips, spacing = 20, 7 * peerRate / 10
	said := make([]int16, (pips+1)*spacing)
	for i := range pips * spacing {
		if i%spacing < peerFrame {
			said[i] = int16(12000 * math.Cos(float64(i%spacing)))
		}
	}
	var delays []time.Duration
	sent, heard := peer.exchange(said)
	for i := range pips {
		began := sent[i*spacing/peerFrame]
		if at, ok := onsetAfter(heard, began); ok && at.Sub(began) < spacing*time.Second/peerRate {
			delays = append(delays, at.Sub(began).Round(time.Millisecond))
		}
	}
	require.Greater(t, len(delays), pips/2)
	t.Log(delays)
	slices.Sort(delays)
	t.Logf("round trip: least %v, median %v, most %v", delays[0], delays[len(delays)/2], delays[len(delays)-1])
}

// onsetAfter returns when the first loud sample would be played by a peer with no buffer.
func onsetAfter(packets []packet, after time.Time) (time.Time, bool) {
	for _, p := range packets {
		if i := slices.IndexFunc(p.samples, func(s int16) bool { return s > 5000 }); i >= 0 && p.at.After(after) {
			return p.at.Add(time.Duration(i) * time.Second / peerRate), true
		}
	}
	return time.Time{}, false
}

// TestSoundGaps prints how often a steady tone is broken, beside busy loops.
func TestSoundGaps(t *testing.T) {
	peer := callBarePeer(t, loopback(0)+"echo_cancellation = false\n")
	for range 4 {
		harness.Start(t, "", "sh", "-c", "while :; do :; done")
	}
	tone := make([]int16, 20*peerRate)
	for i := range tone {
		tone[i] = int16(8000 * math.Sin(float64(i)/2))
	}
	_, heard := peer.exchange(tone)
	var sounding []bool
	for _, p := range heard[len(heard)/10:] {
		for part := range slices.Chunk(p.samples, peerFrame/4) {
			sounding = append(sounding, cabin.Level(part) > -30)
		}
	}
	require.Contains(t, sounding, true)
	t.Logf("gaps in 18 s: %d", len(slices.Compact(sounding))/2)
}

func TestSoundEchoIsCancelled(t *testing.T) {
	peer := callBarePeer(t, loopback(0))
	const level = -22
	operator := cabin.Babble(3, peerRate, 4*time.Second, level)
	// An under-run, which the emulator has many of, lets a little through.
	best := 0.0
	for try := 0; try < 8 && best < 40; try++ {
		_, heard := peer.exchange(operator)
		var samples []int16
		for _, p := range heard {
			samples = append(samples, p.samples...)
		}
		require.Greater(t, len(samples), len(operator)/2)
		best = max(best, level-cabin.Level(samples))
		t.Logf("echo loss: %.0f dB", level-cabin.Level(samples))
	}
	assert.Greater(t, best, 30.0)
}

func TestSoundDoctorListens(t *testing.T) {
	inGuest(t)
	run(t, "modprobe", "snd-aloop")
	for microphone, want := range []string{"the microphone hears the speaker", "the microphone did not hear"} {
		configure(t, loopback(microphone))
		said, _ := exec.Command("ivs", "doctor", "--config", configPath).CombinedOutput() // it finds no receiver
		assert.Contains(t, string(said), want)
	}
}
