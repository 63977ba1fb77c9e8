package psap

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/ecall/ecall/inband"
	"github.com/ecall/ecall/internal/wav"
	"github.com/ecall/ecall/sim/internal/imscore"
)

// recorder writes each call to a file. It runs on the core's goroutine of events.
type recorder struct {
	folder  string
	onEvent func(imscore.Event)
	files   map[int]*wav.Writer // nil for a call whose recording has failed
}

func newRecorder(folder string, onEvent func(imscore.Event)) (*recorder, error) {
	if onEvent == nil {
		onEvent = func(imscore.Event) {}
	}
	if folder != "" {
		if err := os.MkdirAll(folder, 0o750); err != nil {
			return nil, fmt.Errorf("the folder for recordings: %w", err)
		}
	}
	return &recorder{folder, onEvent, map[int]*wav.Writer{}}, nil
}

func (r *recorder) pass(e imscore.Event) {
	if e.Kind == imscore.Ended {
		r.close(e.Call)
		delete(r.files, e.Call)
	}
	r.onEvent(e)
}

func (r *recorder) write(call int, frame []int16) {
	file, begun := r.files[call]
	var err error
	if !begun {
		path := filepath.Join(r.folder, fmt.Sprintf("%s-call-%d.wav", time.Now().Format("20060102-150405"), call))
		if file, err = wav.Create(path, inband.SampleRate); err == nil {
			r.files[call] = file
			r.note(call, "recording to "+path)
		}
	}
	if file != nil {
		err = file.Write(frame)
	}
	if err != nil {
		r.note(call, "the recording has stopped: "+err.Error())
		r.close(call)
	}
}

func (r *recorder) close(call int) {
	if file := r.files[call]; file != nil {
		if err := file.Close(); err != nil {
			r.note(call, "the recording may be incomplete: "+err.Error())
		}
	}
	r.files[call] = nil
}

func (r *recorder) note(call int, text string) {
	r.onEvent(imscore.Event{Time: time.Now(), Kind: imscore.Note, Call: call, Text: text})
}
