package gnss

import (
	"context"
	"io"
	"io/fs"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/sim/vgnss"
)

// listener records a receiver's callbacks.
type listener struct {
	mu     sync.Mutex
	fixes  []Fix
	faults []Fault
}

func (l *listener) config() Config {
	return Config{
		Port: "gnss",
		OnFix: func(fix Fix) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.fixes = append(l.fixes, fix)
		},
		OnHealth: func(health Health) {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.faults = append(l.faults, health.Fault)
		},
	}
}

// after lets time pass, and returns what has been heard since it was last called.
func (l *listener) after(d time.Duration) (fixes []Fix, faults []Fault) {
	time.Sleep(d)
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	fixes, faults, l.fixes, l.faults = l.fixes, l.faults, nil, nil
	return fixes, faults
}

func (l *listener) expect(t *testing.T, within time.Duration, want ...Fault) []Fix {
	t.Helper()
	fixes, faults := l.after(within)
	assert.Equal(t, want, faults)
	return fixes
}

type serialFunc func(baud int) (hal.Port, error)

func (open serialFunc) Open(_ string, baud int) (hal.Port, error) { return open(baud) }

func newDevice(t *testing.T, output vgnss.Output) *vgnss.Receiver {
	device := vgnss.New(vgnss.Config{Start: vgnss.Vehicle{Latitude: -33.9, Longitude: -70.6, Heading: 100, Speed: 20}, Date: rmcTime, Output: output})
	t.Cleanup(device.Close)
	return device
}

func plug(serial *mock.Serial, device *vgnss.Receiver) *mock.Serial {
	serial.Plug("gnss", func(port hal.Port) { _ = device.Serve(port) })
	return serial
}

func TestEachFaultIsReportedAndClears(t *testing.T) {
	for _, output := range []vgnss.Output{vgnss.NMEA, vgnss.UBX} {
		synctest.Test(t, func(t *testing.T) {
			var heard listener
			serial, device := new(mock.Serial), newDevice(t, output)
			defer Start(serial, heard.config()).Close()
			heard.expect(t, time.Minute, PortMissing)

			plug(serial, device)
			fixes := heard.expect(t, maxReopenPause, NoFault)
			require.NotEmpty(t, fixes)
			last := fixes[len(fixes)-1]
			assert.InDelta(t, 20*device.Date().Sub(last.Time).Seconds(), device.Vehicle().DistanceTo(last.Latitude, last.Longitude), 0.05)
			assert.InDelta(t, 100, last.Course.Value, 0.01)
			assert.InDelta(t, 20, last.Speed.Value, 0.01)

			device.SetFix(false)
			assert.Empty(t, heard.expect(t, time.Minute), "no fix is no fault")
			device.SetFix(true)

			for broken, fault := range map[vgnss.Output]Fault{vgnss.Silence: Silent, vgnss.Garbage: Garbage} {
				device.SetOutput(broken)
				heard.expect(t, DefaultSilence, fault)
				heard.expect(t, time.Hour)
				device.SetOutput(output)
				assert.NotEmpty(t, heard.expect(t, maxReopenPause, NoFault))
			}
			for state, fault := range map[vgnss.Antenna]Fault{vgnss.AntennaOpen: AntennaOpen, vgnss.AntennaShort: AntennaShort} {
				device.SetAntenna(state)
				heard.expect(t, time.Minute, fault)
				device.SetAntenna(vgnss.AntennaOK)
				heard.expect(t, 0, NoFault)
			}

			serial.Unplug("gnss")
			heard.expect(t, time.Second, PortFailed, PortMissing)
			plug(serial, device)
			assert.NotEmpty(t, heard.expect(t, maxReopenPause, NoFault))
		})
	}
}

func TestSettings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var heard listener
		cfg, device := heard.config(), newDevice(t, vgnss.NMEA)
		cfg.NotBefore, cfg.Silence, cfg.IgnoreAntenna = rmcTime.AddDate(1, 0, 0), time.Hour, true
		device.SetInterval(30 * time.Minute)
		defer Start(plug(new(mock.Serial), device), cfg).Close()

		fixes := heard.expect(t, 13*time.Hour, NoFault)
		require.Len(t, fixes, 27)
		assert.Equal(t, rmcTime.AddDate(0, 0, 7*1024), fixes[0].Time)
		device.SetAntenna(vgnss.AntennaOpen)
		heard.expect(t, time.Second)
	})
}

// brokenPort runs a function in place of reading.
type brokenPort struct {
	hal.Port
	read func()
}

func (p brokenPort) Read([]byte) (int, error) { p.read(); return 0, io.EOF }
func (brokenPort) Close() error               { return nil }

func TestADriverThatPanicsOrHangsIsReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		ports := make(chan hal.Port, 2)
		ports <- brokenPort{read: func() { panic("bug") }}
		ports <- brokenPort{read: func() { <-release }}
		working := plug(new(mock.Serial), newDevice(t, vgnss.NMEA))

		var heard listener
		defer Start(serialFunc(func(baud int) (hal.Port, error) {
			if len(ports) > 0 {
				return <-ports, nil
			}
			return working.Open("gnss", baud)
		}), heard.config()).Close()
		assert.NotEmpty(t, heard.expect(t, time.Minute, Crashed, Silent, NoFault))
	})
}

func TestACallbackThatPanicsEndsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var heard listener
		cfg := heard.config()
		record, first := cfg.OnFix, true
		cfg.OnFix = func(fix Fix) {
			if first {
				first = false
				panic(assert.AnError)
			}
			record(fix)
		}
		defer Start(plug(new(mock.Serial), newDevice(t, vgnss.NMEA)), cfg).Close()
		assert.NotEmpty(t, heard.expect(t, time.Second, Crashed, NoFault))
	})
}

func TestAHungDriverNeitherPilesUpNorBlocksClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan struct{})
		defer close(release)
		var opens atomic.Int32
		hung := serialFunc(func(int) (hal.Port, error) {
			opens.Add(1)
			<-release
			return nil, fs.ErrNotExist
		})
		receiver := Start(hung, Config{})
		time.Sleep(24 * time.Hour)
		assert.EqualValues(t, maxReaders, opens.Load())
		receiver.Close()

		receiver = Start(hung, Config{})
		synctest.Wait()
		start := time.Now()
		receiver.Close()
		assert.Equal(t, closeWait, time.Since(start))
	})
}

func TestProbe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := Config{Port: "gnss"}
		for err, fault := range map[error]Fault{fs.ErrNotExist: PortMissing, fs.ErrPermission: PortForbidden, hal.ErrPortBusy: PortBusy} {
			refusing := serialFunc(func(int) (hal.Port, error) { return nil, &fs.PathError{Err: err} })
			assert.Equal(t, Diagnosis{Health: Health{Fault: fault}}, Probe(t.Context(), refusing, cfg))
			assert.NotEmpty(t, fault.Cure())
		}

		good, garbled := plug(new(mock.Serial), newDevice(t, vgnss.NMEA)), plug(new(mock.Serial), newDevice(t, vgnss.Garbage))
		assert.Equal(t, Diagnosis{HasFix: true, Baud: DefaultBaud}, Probe(t.Context(), good, cfg))
		assert.Equal(t, Diagnosis{Health: Health{Fault: Garbage}}, Probe(t.Context(), garbled, cfg))
		at38400 := serialFunc(func(baud int) (hal.Port, error) {
			if baud == 38400 {
				return good.Open("gnss", baud)
			}
			return garbled.Open("gnss", baud)
		})
		assert.Equal(t, Diagnosis{Health: Health{Fault: Garbage}, Baud: 38400}, Probe(t.Context(), at38400, cfg))

		silent := plug(new(mock.Serial), newDevice(t, vgnss.Silence))
		assert.Equal(t, Diagnosis{Health: Health{Fault: Silent}}, Probe(t.Context(), silent, cfg))
		hurried, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		assert.Equal(t, "the port failed: context deadline exceeded", Probe(hurried, silent, cfg).Health.String())
	})
}

func TestReplay(t *testing.T) {
	at := func(hhmmss string) string { return strings.Replace(rmc, "101500", hhmmss, 1) }
	log := nmea(at("101500"), at("101502"), at("101504"), at("111504"), "GPRMC,111505,V,,,,,,,,,,N")
	const end = 4*time.Second + maxReplayGap

	for speed, want := range map[float64]struct {
		atOnce int
		takes  time.Duration
	}{1: {1, end}, 4: {1, end / 4}, 0: {4, 0}} {
		synctest.Test(t, func(t *testing.T) {
			var heard listener
			cfg := heard.config()
			cfg.NotBefore = rmcTime.AddDate(1, 0, 0)
			defer Replay(io.NopCloser(strings.NewReader(log)), speed, cfg).Close()

			fixes := heard.expect(t, 0, NoFault)
			require.Len(t, fixes, want.atOnce)
			assert.Equal(t, rmcTime, fixes[0].Time)
			assert.Len(t, heard.expect(t, want.takes), 4-want.atOnce)

			parked := heard.expect(t, time.Minute)
			require.Len(t, parked, 60)
			assert.Equal(t, rmcTime.Add(time.Hour+64*time.Second), parked[59].Time)
			assert.Equal(t, 52.5, parked[59].Latitude)
			assert.Zero(t, parked[59].Speed.Value)
		})
	}
}

func TestReplayOfALogWithoutAFix(t *testing.T) {
	for fault, log := range map[Fault]io.Reader{
		NoFault:    strings.NewReader(nmea("GPRMC,,V,,,,,,,,,,N")),
		Garbage:    strings.NewReader("a shopping list"),
		PortFailed: iotest.ErrReader(assert.AnError),
	} {
		synctest.Test(t, func(t *testing.T) {
			var heard listener
			defer Replay(io.NopCloser(log), 1, heard.config()).Close()
			assert.Empty(t, heard.expect(t, time.Minute, fault))
		})
	}
}
