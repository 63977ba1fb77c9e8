package gnss

import (
	"bufio"
	"context"
	"errors"
	"io"
	"time"

	"github.com/ecall/ecall/internal/textenc"
	"github.com/ecall/ecall/msd"
)

const (
	maxReplayGap   = time.Minute // a longer gap in a log is cut to this
	parkedInterval = time.Second
	logChunk       = 16 * readSize
	gpxHead        = 4096 // holds the root element, after any comments
)

// ErrNotALog is matched by the error for a log that holds nothing of a receiver's.
var ErrNotALog = errors.New("found no NMEA sentence with a good checksum, UBX-NAV-PVT, +CGPSINFO or gpsd report")

// ReadLog gives onFix every fix in a recording of any length, as [Decoder.Feed]
// does. The log may also be a GPX file, or hold the +CGPSINFO of a modem or the JSON
// of gpsd, and it may have been saved as UTF-16 or UTF-32.
func (d *Decoder) ReadLog(log io.Reader, onFix func(Fix)) error {
	log, err := textenc.NewReader(log)
	if err != nil {
		return err
	}
	buffered := bufio.NewReaderSize(log, logChunk)
	head, err := buffered.Peek(gpxHead)
	if isGPX(head) {
		return d.readGPX(buffered, onFix)
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}

	// Reports tell at second hand what sentences do, so they count only until those give a fix.
	reports, useReports := reportDecoder{Decoder: &Decoder{NotBefore: d.NotBefore}}, true
	onOwnFix := func(fix Fix) { useReports = false; onFix(fix) }
	buf, messages := make([]byte, logChunk), 0
	for err = nil; err == nil; {
		var n int
		n, err = buffered.Read(buf)
		if messages += d.Feed(buf[:n], onOwnFix); useReports {
			messages += reports.feed(buf[:n], onFix)
		}
	}
	if useReports {
		messages += reports.feed([]byte("\n"), onFix)
	}
	switch {
	case !errors.Is(err, io.EOF):
		return err
	case messages == 0:
		return ErrNotALog
	}
	return nil
}

// Replay plays a recorded log as if it were a receiver, and closes it. The first
// fix comes at once, and the others by the log's own times: twice as fast at a
// speed of 2, and all at once at 0. Then the vehicle stays parked at the last
// fix, which is repeated each second with the time running on.
//
// Dates are given as they were sent. Of cfg, only the callbacks are used.
func Replay(log io.ReadCloser, speed float64, cfg Config) *Receiver {
	return launch(cfg, func(ctx context.Context, r *Receiver) {
		r.report(ctx, guard(func() Health {
			last, err := r.play(ctx, log, speed)
			switch {
			case errors.Is(err, ErrNotALog):
				return Health{Fault: Garbage}
			case err != nil:
				return portHealth(err)
			case last.Present:
				r.park(ctx, last.Value)
			}
			return Health{}
		}))
	})
}

func (r *Receiver) play(ctx context.Context, log io.ReadCloser, speed float64) (last msd.Optional[Fix], err error) {
	defer closeOnCancel(ctx, log)()
	due := time.Now()
	err = new(Decoder).ReadLog(log, func(fix Fix) {
		if step, _ := fix.since(&last.Value); step > 0 && speed > 0 {
			due = due.Add(time.Duration(float64(min(step, maxReplayGap)) / speed))
		}
		if last = msd.Some(fix); sleep(ctx, time.Until(due)) {
			r.cfg.OnFix(fix)
			r.report(ctx, Health{})
		}
	})
	return last, err
}

func (r *Receiver) park(ctx context.Context, fix Fix) {
	fix.Speed, fix.Course = msd.Some(0.0), msd.Optional[float64]{}
	for due := time.Now().Add(parkedInterval); sleep(ctx, time.Until(due)); due = due.Add(parkedInterval) {
		fix.timeOfDay.Value = (fix.timeOfDay.Value + parkedInterval) % day
		if !fix.Time.IsZero() {
			fix.Time = fix.Time.Add(parkedInterval)
		}
		r.cfg.OnFix(fix)
	}
}
