package vehiclebus

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"os"
	"sync"
	"time"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/internal/can/isotp"
	"github.com/ecall/ecall/internal/can/uds"
	"github.com/ecall/ecall/internal/config"
	"github.com/ecall/ecall/internal/port"
	"github.com/ecall/ecall/internal/voice"
)

const (
	// requestBacklog holds the frames of the longest request.
	requestBacklog = 600
	// memoryInterval is how often the unit's faults are noted for a tester.
	memoryInterval = time.Second
	// selfTestPause keeps a tester from wearing out the store, which each self-test writes.
	selfTestPause = time.Second
)

// serveDiagnosis answers the requests whose frames are put into the channel, until
// ctx ends.
func serveDiagnosis(ctx context.Context, unit port.Diagnosis, link *link, cfg *config.Config) chan<- []byte {
	requests := make(chan []byte, requestBacklog)
	server := uds.Server{
		Unit: &testedUnit{Diagnosis: unit}, Memory: new(uds.FaultMemory), Roadworthiness: cfg.UDS.Roadworthiness,
		SoftwareHash: softwareHash, ConfigHash: cfg.Digest[:], DBCHash: cfg.CAN.DBCDigest,
	}
	go server.Serve(ctx, &isotp.Conn{
		In:  requests,
		Out: func(data []byte) error { return link.write(hal.CANFrame{ID: cfg.UDS.ResponseID, Data: data}) },
	})
	go func() {
		for ticks := time.Tick(memoryInterval); ; {
			select {
			case <-ticks:
				server.Memory.Note(unit.Status().Faults)
			case <-ctx.Done():
				return
			}
		}
	}()
	return requests
}

// softwareHash is that of the running program, even if an update has replaced its file.
var softwareHash = sync.OnceValue(func() []byte {
	program, err := os.Open("/proc/self/exe")
	if err != nil {
		return nil
	}
	defer program.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, program); err != nil {
		return nil
	}
	return hash.Sum(nil)
})

// testedUnit implements uds.Unit.
type testedUnit struct {
	port.Diagnosis
	nextSelfTest time.Time
}

func (u *testedUnit) SelfTest(ctx context.Context) error {
	select {
	case <-time.After(time.Until(u.nextSelfTest)):
	case <-ctx.Done():
		return ctx.Err()
	}
	err := u.RunSelfTest()
	if err == nil {
		u.nextSelfTest = time.Now().Add(selfTestPause)
	}
	return err
}

func (u *testedUnit) TestLoop(ctx context.Context) (heard bool, err error) {
	verdict := make(chan error, 1)
	if err := u.Diagnosis.TestLoop(func(err error) { verdict <- err }); err != nil {
		return false, err
	}
	select {
	case err = <-verdict:
	case <-ctx.Done():
		err = ctx.Err()
	}
	if errors.Is(err, voice.ErrNotHeard) {
		return false, nil
	}
	return err == nil, err
}
