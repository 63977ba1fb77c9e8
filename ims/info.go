package ims

import (
	"errors"
	"slices"

	"github.com/ecall/ecall/ims/internal/body"
	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/ims/internal/transaction"
)

const (
	infoPackage    = "EmergencyCallData.eCall.MSD"
	purposeControl = "EmergencyCallData.Control"

	maxPendingRequests = 32 // for the MSD, that the user has not replied to
	maxRememberedMSDs  = 32 // that an ack may still refer to
)

var (
	errNotRequested = errors.New("the PSAP has not asked for an MSD")
	errEmptyMSD     = errors.New("the MSD is empty")
	errNegativeAck  = errors.New("the PSAP could not read the MSD")
)

// msdExchange is a session's use of the INFO package of RFC 8147.
type msdExchange struct {
	eCall    bool     // we have advertised the package
	msdIDs   []string // the Content-IDs of the MSDs sent
	requests []string // the Content-IDs of the blocks that ask for one
}

func (s *session) informed(request *transaction.Server) {
	m := request.Request
	blocks, err := body.Controls(m)
	named := m.Get("Info-Package") != ""
	switch {
	case named && (!s.eCall || !m.Has("Info-Package", infoPackage)):
		request.Respond(s.refusePackage(request))
	case !named && len(m.Body) > 0 && (!s.eCall || len(blocks) == 0):
		request.Respond(describe(s.response(request, 415)))
	case err != nil && len(blocks) == 0:
		s.respond(request, 400)
	default:
		s.respond(request, 200)
		s.reportAcks(m)
		for _, block := range blocks {
			s.obey(block)
		}
	}
}

// refusePackage lists the packages that we do take, if any (RFC 6086 4.2.2).
func (s *session) refusePackage(request *transaction.Server) *message.Message {
	response := s.response(request, 469)
	packages := message.Header{Name: "Recv-Info"}
	if s.eCall {
		packages.Value = infoPackage
	}
	response.Headers = append(response.Headers, packages)
	return response
}

func (s *session) reportAcks(m *message.Message) {
	for _, id := range s.msdIDs {
		if received, found := body.Verdict(m, id); found {
			s.report(MSDAck{Call: s.call.ID, Received: received})
		}
	}
}

// obey passes on a block's request for the MSD and refuses all its others.
func (s *session) obey(block body.Control) {
	var refusals []body.Refusal
	wanted := false
	for _, request := range block.Requests {
		reason := request.Unsupported()
		if reason == "" && len(s.requests) >= maxPendingRequests {
			reason = body.ReasonUnable
		}
		if reason == "" {
			wanted = true
		} else {
			refusals = append(refusals, body.Refusal{Action: request.Action, Reason: reason})
		}
	}
	if len(refusals) > 0 {
		s.refuse(block.ID, refusals...)
	}
	if wanted {
		s.call.withPSAP = true
		s.requests = append(s.requests, block.ID)
		s.report(MSDRequested{Call: s.call.ID})
	}
}

func (s *session) sendMSD(msd []byte) {
	done := func(err error) { s.report(MSDSent{Call: s.call.ID, Err: err}) }
	switch {
	case len(s.requests) == 0:
		done(errNotRequested)
		return
	case len(msd) == 0:
		s.refuseMSD()
		done(errEmptyMSD)
		return
	}
	s.requests = s.requests[1:]
	s.call.MSD = msd // for the target of a transfer
	id := body.NewID()
	if s.msdIDs = append(s.msdIDs, id); len(s.msdIDs) > maxRememberedMSDs {
		s.msdIDs = slices.Delete(s.msdIDs, 0, 1)
	}
	s.inform(infoPackage, body.Part{Type: body.TypeMSD, ID: id, Data: msd}, func(o outcome) {
		if o.err == nil {
			if received, found := body.Verdict(o.response, id); found && !received {
				o.err = errNegativeAck
			}
		}
		done(o.err)
	})
}

func (s *session) refuseMSD() {
	if len(s.requests) > 0 {
		s.refuse(s.requests[0], body.Refusal{Action: body.ActionSendData, Reason: body.ReasonUnable})
		s.requests = s.requests[1:]
	}
}

func (s *session) refuse(ref string, refusals ...body.Refusal) {
	part := body.Part{Type: body.TypeControl, ID: body.NewID(), Data: body.Refuse(ref, refusals...)}
	s.inform(purposeControl, part, func(outcome) {})
}

// inform sends an INFO. Its failure never ends the call, but may lead to a probe.
func (s *session) inform(purpose string, part body.Part, done func(outcome)) {
	m := s.request("INFO")
	m.Add("Info-Package", infoPackage)
	m.Add("Content-Disposition", "Info-Package")
	part.Disposition = "by-reference"
	body.Attach(m, refer(m, purpose, part))
	s.ask(m, func(o outcome) {
		if s.closed {
			return
		}
		done(o)
		if s.confirmed && (o.dialogGone() || o.status == 0) {
			s.probe()
		}
	})
}
