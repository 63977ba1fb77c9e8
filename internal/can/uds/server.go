// Package uds answers a workshop's tester by ISO 14229. docs/vehicle-bus.md lists
// the services, identifiers and trouble codes.
package uds

import (
	"context"
	"time"

	"github.com/ecall/ecall/api"
)

const (
	// p2 and p2Extended are the longest times to a response, and after "pending".
	p2         = 50 * time.Millisecond
	p2Extended = 5 * time.Second
	// s3 ends the extended session when no request comes.
	s3 = 5 * time.Second
	// patience is how long a request may take in all.
	patience = 30 * time.Second
)

// Unit is all that a tester can reach. The unit refuses each test, and the MSD, while
// that could disturb an eCall or tell of one.
type Unit interface {
	Status() api.Status
	SelfTest(context.Context) error
	// TestLoop reports whether the microphone hears the speaker.
	TestLoop(context.Context) (heard bool, err error)
	TestCall() error
	// PreviewMSD returns the one that a call would carry now.
	PreviewMSD() ([]byte, error)
}

// Transport carries whole messages.
type Transport interface {
	Receive(context.Context) ([]byte, error)
	Send(context.Context, []byte) error
}

// Server answers requests, one at a time.
type Server struct {
	Unit   Unit
	Memory *FaultMemory
	// Roadworthiness lets a tester read the MSD, and with it the position.
	Roadworthiness bool
	// These are SHA-256 hashes, or nil if there is no such file.
	SoftwareHash        func() []byte
	ConfigHash, DBCHash []byte
}

// Serve answers until Receive fails.
func (s *Server) Serve(ctx context.Context, transport Transport) {
	session, idleSince := defaultSession, time.Now()
	for {
		message, err := transport.Receive(ctx)
		if err != nil {
			return
		}
		if time.Since(idleSince) > s3 {
			session = defaultSession
		}
		session = s.answer(ctx, transport, &request{Server: s, service: message[0], data: message[1:], session: session})
		idleSince = time.Now()
	}
}

// answer keeps the tester waiting for as long as the request takes, and returns the
// session that follows it. A response that cannot be sent is dropped: testers ask again.
func (s *Server) answer(ctx context.Context, transport Transport, r *request) session {
	var response []byte
	var refusal refusal
	done := make(chan struct{})
	go func() {
		defer close(done)
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		response, refusal = r.carryOut(ctx)
	}()

	// A tester that was told to wait needs an answer even if it asked for none.
	waited := false
	for next := p2 * 4 / 5; !isDoneWithin(done, next); next = p2Extended / 2 {
		waited = true
		_ = transport.Send(ctx, []byte{negativeResponse, r.service, byte(responsePending)})
	}
	switch {
	case refusal != none:
		_ = transport.Send(ctx, []byte{negativeResponse, r.service, byte(refusal)})
	case waited || !r.suppress:
		_ = transport.Send(ctx, append([]byte{r.service | positiveResponse}, response...))
	}
	return r.session
}

func isDoneWithin(done <-chan struct{}, limit time.Duration) bool {
	select {
	case <-done:
		return true
	case <-time.After(limit):
		return false
	}
}
