package modem

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/modem/internal/qmi"
)

const (
	// The first request after a boot may get no answer, so it is repeated.
	helloGap, helloTries = 500 * time.Millisecond, 6
	// Sync goes on working after its response. The pause for that doubles each time that
	// the set-up fails, maxSyncDoublings times at most.
	syncPause, maxSyncDoublings = 100 * time.Millisecond, 5
	// After so many failed set-ups, a client that the module refuses is done without.
	strictSetUps = 4
	// releaseTime bounds the freeing of clients at the end.
	releaseTime = 500 * time.Millisecond
)

// qmiSession is an open control device, with the clients that it has given. Once setUp
// has returned, its fields no longer change.
type qmiSession struct {
	config *Config
	device hal.QMIDevice
	conn   *qmi.Conn
	onInfo func(qmi.SystemInfo)

	clients    []qmi.Client // all of them
	nas, voice qmi.Client
	data       qmiData

	readyAt  atomic.Pointer[time.Time] // nil during the set-up
	check    chan struct{}
	endCause atomic.Int32 // of the last voice call
}

func openQMISession(serial hal.Serial, config *Config, onInfo func(qmi.SystemInfo)) (*qmiSession, error) {
	device, err := openQMIDevice(serial, config)
	if err != nil {
		return nil, err
	}
	s := &qmiSession{config: config, device: device, onInfo: onInfo, check: make(chan struct{}, 1)}
	s.conn = qmi.NewConn(device, qmi.Hooks{Guard: config.guardQMI, Indication: s.indicate})
	return s, nil
}

func openQMIDevice(serial hal.Serial, config *Config) (hal.QMIDevice, error) {
	host, isHost := serial.(hal.QMIHost)
	switch {
	case isHost && config.QMI == QMIAuto:
		return host.OpenQMI("", config.Port)
	case isHost:
		return host.OpenQMI(config.QMI, config.Port)
	case config.QMI == QMIAuto:
		return nil, fmt.Errorf("this host cannot look for a QMI device: %w", fs.ErrNotExist)
	}
	port, err := serial.Open(config.QMI, config.Baud)
	return plainDevice{port}, err
}

// plainDevice is a control device of whose network interface nothing is known.
type plainDevice struct{ hal.Port }

func (plainDevice) DataLink() hal.DataLink                   { return hal.DataLink{} }
func (plainDevice) Multiplex([]uint8, int) ([]string, error) { return nil, errors.ErrUnsupported }

func (s *qmiSession) hello(ctx context.Context) (services []qmi.Service, err error) {
	for try := range helloTries {
		// Each try waits longer, for a module that is only slow.
		short, cancel := context.WithTimeout(ctx, helloGap*time.Duration(1+try/2))
		services, err = s.conn.Services(short)
		if cancel(); !errors.Is(err, qmi.ErrTimeout) {
			break
		}
	}
	return services, err
}

func (s *qmiSession) allocate(ctx context.Context, service qmi.Service) (qmi.Client, error) {
	client, err := s.conn.Allocate(ctx, service)
	if err == nil {
		s.clients = append(s.clients, client)
	}
	return client, err
}

// setUp begins with Sync, which frees the clients that an earlier run has left behind: a
// module has only about ten for each service.
func (s *qmiSession) setUp(ctx context.Context, failures int) error {
	services, err := s.hello(ctx)
	if err != nil {
		return err
	}
	strict := failures < strictSetUps
	if err = s.conn.Sync(ctx); err != nil && strict {
		return err
	}
	select {
	case <-ctx.Done():
	case <-time.After(syncPause << min(failures, maxSyncDoublings)):
	}
	err = nil
	allocate := func(service qmi.Service) (client qmi.Client) {
		if slices.Contains(services, service) && (err == nil || !strict) {
			client, err = s.allocate(ctx, service)
		}
		return client
	}
	s.data.allocate(allocate)
	s.nas = allocate(qmi.NAS)
	if !s.config.Bench {
		s.voice = allocate(qmi.Voice)
	}
	if err != nil && strict {
		return err
	}
	s.data.setUp(ctx, s.config, s.device)
	// Without these reports, the polls tell the same a little later.
	_, _ = s.nas.FollowSystemInfo(ctx), s.voice.FollowCalls(ctx)
	s.readyAt.Store(new(time.Now()))
	return s.conn.Err()
}

// readIMEI returns nothing if the module does not tell.
func (s *qmiSession) readIMEI(ctx context.Context) string {
	client, err := s.conn.Allocate(ctx, qmi.DMS)
	if err != nil {
		return ""
	}
	imei, _ := client.IMEI(ctx)
	_ = client.Release(ctx) // or else the next Sync does it
	return imei
}

// watch returns when the session has ended or should be made anew. A device that has only
// fallen silent is left alone in a call, whose bearer the next Sync would end.
func (s *qmiSession) watch(ctx context.Context, inCall func() bool) {
	for silences := 0; ; {
		wait := idlePoll
		if s.ping(ctx) {
			silences = 0
		} else if silences, wait = silences+1, watchPoll; silences >= 2 && !inCall() {
			return
		}
		select {
		case <-ctx.Done():
			return
		case <-s.conn.Done():
			return
		case <-s.check:
		case <-time.After(wait):
			if s.data.err != nil && !inCall() {
				return // somebody may have mended it
			}
		}
	}
}

// ping uses a client, so that it also finds a restart which has freed them.
func (s *qmiSession) ping(ctx context.Context) (answered bool) {
	if !s.nas.Valid() {
		_, err := s.data.anyClient().IsDown(ctx)
		return !errors.Is(err, qmi.ErrTimeout)
	}
	info, err := s.nas.SystemInfo(ctx)
	if err == nil {
		s.onInfo(info)
	}
	return !errors.Is(err, qmi.ErrTimeout)
}

func (s *qmiSession) checkSoon() { nudge(s.check) }

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (s *qmiSession) indicate(m qmi.Message) {
	readyAt := s.readyAt.Load()
	switch {
	case readyAt == nil:
	case qmi.IsSync(m) && time.Since(*readyAt) < time.Second:
		s.checkSoon() // it may be the end of our own Sync
	case qmi.IsSync(m):
		s.conn.End(qmi.ErrRestarted)
	default:
		s.data.indicate(m)
		if info, ok := s.nas.SystemInfoNews(m); ok {
			s.onInfo(info)
		}
		if cause, ok := s.voice.EndNews(m); ok {
			s.endCause.Store(int32(cause))
		}
	}
}

// close frees the clients, and with them the bearers.
func (s *qmiSession) close() {
	ctx, cancel := context.WithTimeout(context.Background(), releaseTime)
	defer cancel()
	for _, client := range s.clients {
		if s.conn.Err() == nil {
			_ = client.Release(ctx) // or else the next Sync does it
		}
	}
	s.conn.Close()
}
