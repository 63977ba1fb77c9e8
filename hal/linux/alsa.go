//go:build !tinygo

package linux

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/wav"
)

// ALSA is reached through arecord and aplay. That needs no cgo, gives every
// plug-in of the host's configuration, and keeps a faulty one out of our process.
const (
	alsaPeriod = 10 * time.Millisecond
	// A microphone is read as its sound comes, so a long buffer adds no delay.
	captureBuffer = 200 * time.Millisecond
	// alsaSpeedLimit, as a multiple of real time, holds back plug-ins without a
	// clock, such as null and file. Sound cards stay well below it.
	alsaSpeedLimit = 1.0025
	// maxComplaint bounds what is kept of a program's standard error.
	maxComplaint = 512
)

// alsaProgram is a running arecord or aplay, and our end of its pipe.
type alsaProgram struct {
	cmd       *exec.Cmd
	device    string
	pipe      *os.File
	clock     sampleClock
	complaint tail
	exited    chan struct{}
	pcm       []byte
}

func newALSAProgram(program, device string, rate int, buffer time.Duration) *alsaProgram {
	p := &alsaProgram{device: device, exited: make(chan struct{})}
	p.clock = sampleClock{rate: float64(rate) * alsaSpeedLimit, due: time.Now()}
	p.cmd = exec.Command(program, "--quiet", "--device="+device,
		"--file-type=raw", "--format=S16_LE", "--channels=1", "--rate="+strconv.Itoa(rate),
		fmt.Sprint("--period-time=", alsaPeriod.Microseconds()),
		fmt.Sprint("--buffer-time=", buffer.Microseconds()))
	p.cmd.Env = append(os.Environ(), "LC_ALL=C") // its complaints are read
	p.cmd.Stderr = &p.complaint
	p.cmd.WaitDelay = time.Second
	return p
}

// start runs the program, which has been given theirs as one end of the pipe.
func (p *alsaProgram) start(ours, theirs *os.File) error {
	defer theirs.Close()
	if err := p.cmd.Start(); err != nil {
		return errors.Join(fmt.Errorf("ALSA needs the package alsa-utils: %w", err), ours.Close())
	}
	p.pipe = ours
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // its complaint says more than its status
	}()
	return nil
}

func (p *alsaProgram) Close() error {
	_ = p.cmd.Process.Kill() // it may have ended already
	err := p.pipe.Close()
	<-p.exited
	return err
}

// failure ends the program and explains a broken pipe in the program's words.
func (p *alsaProgram) failure(err error) error {
	_ = p.Close()
	if said := strings.Join(strings.Fields(string(p.complaint)), " "); said != "" {
		return fmt.Errorf("ALSA device %s: %s", p.device, said)
	}
	return fmt.Errorf("ALSA device %s: %s has ended: %w", p.device, p.cmd.Args[0], err)
}

type alsaMicrophone struct{ *alsaProgram }

func openALSAMicrophone(device string, rate int) (hal.Microphone, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p := newALSAProgram("arecord", device, rate, captureBuffer)
	p.cmd.Stdout = w
	if err := p.start(r, w); err != nil {
		return nil, err
	}
	return alsaMicrophone{p}, nil
}

func (m alsaMicrophone) Read(samples []int16) error {
	m.pcm = append(m.pcm[:0], make([]byte, 2*len(samples))...)
	if _, err := io.ReadFull(m.pipe, m.pcm); err != nil {
		return m.failure(err)
	}
	wav.AppendSamples(samples[:0], m.pcm)
	m.clock.pass(len(samples))
	return nil
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-maxComplaint):]
	return len(p), nil
}
