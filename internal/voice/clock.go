package voice

import (
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/resample"
)

const (
	// maxCatchUp is the longest hold-up of the process after which the frames
	// that were missed are still made good.
	maxCatchUp = 500 * time.Millisecond
	// drainFrames keep the speaker open until the end of a tone has left it.
	drainFrames = 20
	// primingFrames of silence fill the speaker's own buffer, which is its only margin.
	primingFrames = 2
	// Early media with a peak above earlyLevel silences the indication for
	// earlyHold frames, which is longer than the pause in a ringing tone.
	earlyLevel = 200
	earlyHold  = 6 * framesPerSecond
)

// clock is the state of a Path, and belongs to its goroutine.
type clock struct {
	microphone, speaker  cabinDevice
	announcer            announcer
	modem                modem
	callHealth           *health
	cabin                *cabinAudio
	hasCabin, cancelEcho bool
	loop                 *loopTest // nil unless one is running
	loopHealth           health

	stream   Stream
	early    bool // the call has not been answered
	earlyFor int  // frames for which early media still replaces the indication
	muted    bool
	dataMode bool // as the stream was last told
	draining int  // frames
	closed   bool

	widen, narrow *resample.Resampler
	heard, said   [wideFrame]int16 // at the occupants' rate
	scratch       [wideFrame]int16
}

// cabinDevice is the occupants' microphone or speaker.
type cabinDevice struct {
	*keeper
	buffer *elastic
}

func newClock(audio hal.Audio, config Config, report func(Event)) *clock {
	callHealth := &health{device: CallAudio, report: report}
	cabin := &cabinAudio{audio: audio, options: config.Echo, health: callHealth}
	device := func(d Device, name string, use func(hal.Audio, string, *elastic) session) cabinDevice {
		device := cabinDevice{newKeeper(nil, &health{device: d, report: report}), newCabinElastic()}
		if name != "" {
			device.session = use(cabin, name, device.buffer)
		}
		return device
	}
	prompts, err := loadPrompts(config.Prompts)
	if err != nil {
		report(Event{Kind: Fault, Device: Prompts, Err: err})
	}
	return &clock{
		microphone: device(Microphone, config.Microphone, capture),
		speaker:    device(Speaker, config.Speaker, playback),
		announcer:  announcer{prompts: prompts},
		modem:      modem{report: report},
		callHealth: callHealth,
		cabin:      cabin,
		cancelEcho: config.CancelEcho && config.HasCabin(),
		hasCabin:   config.HasCabin(),
		loopHealth: health{device: AcousticLoop, report: report},
	}
}

// run sleeps until it is woken with orders, and ticks while there is work.
func (c *clock) run(wake <-chan struct{}, obey func()) {
	defer c.microphone.close()
	defer c.speaker.close()
	for !c.closed {
		<-wake
		if obey(); !c.busy() {
			continue
		}
		c.speaker.buffer.reset()
		c.speaker.buffer.put(make([]int16, primingFrames*wideFrame))
		c.speaker.start()
		for due := time.Now(); c.busy(); obey() {
			c.tick()
			if due = due.Add(frameTime); time.Since(due) > maxCatchUp {
				due = time.Now()
			}
			time.Sleep(time.Until(due))
		}
		c.speaker.stop()
	}
}

func (c *clock) busy() bool {
	return !c.closed && (c.stream != nil || c.loop != nil || c.announcer.playing() || c.draining > 0)
}

func (c *clock) connect(stream Stream, listen bool) {
	c.endLoopTest(ErrBusy)
	if c.stream == nil { // from early media on, the canceller keeps what it has learnt
		c.openMicrophone(c.cancelEcho)
	}
	c.stream, c.dataMode, c.early, c.earlyFor = stream, false, false, 0
	c.widen, c.narrow = resample.New(narrowRate, wideRate), resample.New(wideRate, narrowRate)
	c.modem.reset(listen)
	c.callHealth.set(nil)
}

func (c *clock) openMicrophone(cancelEcho bool) {
	c.cabin.cancel.Store(cancelEcho)
	c.microphone.buffer.reset()
	c.microphone.start()
}

func (c *clock) playEarly(stream Stream) {
	c.connect(stream, false)
	c.early = true
}

func (c *clock) disconnect() {
	if c.stream == nil {
		return
	}
	c.stream, c.early, c.earlyFor = nil, false, 0
	c.modem.reset(false)
	c.callHealth.set(nil)
	c.microphone.stop()
	c.cabin.cancel.Store(false)
}

func (c *clock) indicate(state Indication) {
	if state != Quiet {
		c.endLoopTest(ErrBusy)
	}
	if c.speaker.session != nil {
		c.announcer.play(state)
	}
}

func (c *clock) check() {
	c.microphone.check()
	if !c.busy() {
		c.speaker.buffer.reset()
		c.speaker.check()
	}
}

func (c *clock) testLoop(done func(error)) {
	switch {
	case !c.hasCabin:
		done(ErrNoCabin)
	case c.stream != nil || c.loop != nil || c.announcer.playing():
		done(ErrBusy)
	default:
		c.loop = &loopTest{done: done}
		c.openMicrophone(false)
		c.microphone.buffer.hold(true) // stretching would change the pitches
	}
}

func (c *clock) stepLoopTest() {
	var microphone []int16
	if c.microphone.buffer.take(c.said[:]) {
		microphone = c.said[:]
	}
	if over, err := c.loop.step(microphone, c.heard[:]); over {
		c.loopHealth.set(err)
		c.endLoopTest(err)
	}
}

func (c *clock) endLoopTest(outcome error) {
	if c.loop != nil {
		c.microphone.stop()
		c.microphone.buffer.hold(false)
		c.loop.done(outcome)
		c.loop = nil
	}
}
