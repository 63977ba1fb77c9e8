package echo

import (
	"slices"
	"time"

	"github.com/ecall/ecall/internal/resample"
)

// SpeakerLead is how long before it sounds a speaker is given a frame.
const SpeakerLead = 40 * time.Millisecond

// Recording does to recordings at any rate what a call does to the microphone. far
// is what the speaker played, and begins when microphone does. The result is as long
// as microphone, and not delayed; its last 10 to 20 ms, still under way, are silent.
func (c *Canceller) Recording(far, microphone []int16, rate int) []int16 {
	const speakerLead = int(SpeakerLead * Rate / time.Second)
	played, heard := resample.Convert(far, rate, Rate), resample.Convert(microphone, rate, Rate)
	heard = heard[:len(heard)/Block*Block]
	played = padded(played, speakerLead+len(heard))
	c.Played(played[:speakerLead])
	for at := 0; at < len(heard); at += Block {
		c.Played(played[speakerLead+at:][:Block])
		c.Process(heard[at:][:Block])
	}
	return padded(resample.Convert(heard[min(Latency, len(heard)):], Rate, rate), len(microphone))
}

// padded cuts samples to a length, or fills it with silence.
func padded(samples []int16, length int) []int16 {
	return slices.Concat(samples[:min(len(samples), length)], make([]int16, max(0, length-len(samples))))
}
