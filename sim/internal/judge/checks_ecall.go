package judge

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/sipmsg"
)

var (
	inviteWithMSD = all(isInvite, hasMSD)
	isInfo        = all(method("INFO"), withinKnownSession)
)

var ecallChecks = []check{
	{Check{"ecall.msd", "TS 24.229 5.1.6.11.2; " + defaultInvite + " A20, A21"}, ecallInvite, checkMSDPresence},
	{Check{"ecall.accept", "TS 24.229 5.1.6.11.2"}, inviteWithMSD, listing("Accept", sipmsg.TypeControl)},
	{Check{"ecall.recv-info", "TS 24.229 5.1.6.11.2"}, inviteWithMSD, listing("Recv-Info", sipmsg.MSDPackage)},
	{Check{"ecall.multipart", "TS 24.229 5.1.6.11.2; RFC 8147 6"}, hasBlock, listing("Content-Type", sipmsg.TypeMultipart)},
	{Check{"ecall.call-info", "RFC 8147 6"}, hasBlock, func(s *subject) outcome {
		return first(s.announces(sipmsg.TypeMSD, sipmsg.MSDPackage), s.announces(sipmsg.TypeControl, sipmsg.ControlPurpose))
	}},
	{Check{"ecall.disposition", "TS 24.229 5.1.6.11.2; RFC 8147 6"}, hasBlock, func(s *subject) outcome {
		return disposition(s.block().Header, isInvite(s), "by-reference")
	}},
	{Check{"ecall.binary", "RFC 8147 5"}, hasMSD, func(s *subject) outcome {
		const name = "Content-Transfer-Encoding"
		part := s.Part(sipmsg.TypeMSD)
		return want(!part.Has(name) || part.Lists(name, "binary"), "the binary transfer encoding", shown(part.Header, name))
	}},

	{Check{"info.package", "RFC 8147 6; RFC 6086 4.2.1"}, isInfo, listing("Info-Package", sipmsg.MSDPackage)},
	{Check{"info.disposition", "RFC 8147 6; RFC 6086 4.3.1"}, isInfo, func(s *subject) outcome {
		return disposition(s.Header, false, "info-package")
	}},
	{Check{"info.solicited", "RFC 8147 6"}, isInfo, func(s *subject) outcome {
		return want(slices.ContainsFunc(s.session.asked, s.answers), "the answer to a request of the PSAP", "an INFO that answers none")
	}},
	{Check{"info.refusal", "RFC 8147 9.1.1"}, all(isInfo, not(hasMSD), hasBlock), checkRefusal},
}

func hasMSD(s *subject) bool   { return s.msd != nil }
func hasBlock(s *subject) bool { return s.block() != nil }

// block returns the part with the MSD, or else the control block, or nil.
func (s *subject) block() *sipmsg.Part {
	if part := s.Part(sipmsg.TypeMSD); part != nil {
		return part
	}
	return s.Part(sipmsg.TypeControl)
}

func checkMSDPresence(s *subject) outcome {
	announced := strings.Contains(strings.ToLower(s.Get("Call-Info")), strings.ToLower(sipmsg.MSDPackage))
	if s.profile.MSD == Absent {
		return want(!hasMSD(s) && !announced, "no MSD, as the cell does not indicate eCall support", "an MSD")
	}
	return want(hasMSD(s) || s.profile.MSD == Either && !announced, "an "+sipmsg.TypeMSD+" part", "")
}

// announces wants a Call-Info entry for the part of that type, if there is one.
func (s *subject) announces(mediaType, purpose string) outcome {
	part := s.Part(mediaType)
	if part == nil {
		return fine
	}
	found := slices.ContainsFunc(s.List("Call-Info"), func(entry string) bool {
		info := sipmsg.ParseAddress(entry)
		return part.Names(info.URI) && strings.EqualFold(info.Params.Get("purpose"), purpose)
	})
	return s.header("Call-Info", found, fmt.Sprintf("<cid:%s>;purpose=%s", part.ID(), purpose))
}

// dataRequest is a request element in the PSAP's control block.
type dataRequest struct{ ref, action, datatype string }

func (r dataRequest) isForMSD() bool { return r.action == "send-data" && r.datatype == "eCall.MSD" }

func dataRequests(m *sipmsg.Message) []dataRequest {
	part := m.Part(sipmsg.TypeControl)
	if part == nil {
		return nil
	}
	root, _ := readXML(part.Body)
	var requests []dataRequest
	for _, e := range root.find(sipmsg.ControlSpace, "request") {
		requests = append(requests, dataRequest{part.ID(), e.attr("action"), e.attr("datatype")})
	}
	return requests
}

// answers reports whether an INFO is meant as the answer to r.
func (s *subject) answers(r dataRequest) bool {
	if hasMSD(s) || !hasBlock(s) {
		return hasMSD(s) && r.isForMSD()
	}
	acks := s.acks()
	named := func(r dataRequest) bool {
		return slices.ContainsFunc(acks, func(ack element) bool { return ack.attr("ref") == r.ref })
	}
	return named(r) || !slices.ContainsFunc(s.session.asked, named)
}

func (s *subject) acks() []element {
	root, _ := readXML(s.block().Body)
	if root.XMLName != (xml.Name{Space: sipmsg.ControlSpace, Local: sipmsg.ControlPurpose}) {
		return nil
	}
	return root.find(sipmsg.ControlSpace, "ack")
}

var refusalReasons = []string{"damaged", "data-unsupported", "security-failure", "unable", "unsupported"}

func checkRefusal(s *subject) outcome {
	acks := s.acks()
	if len(acks) == 0 {
		return want(false, "a control block with an ack, in the namespace "+sipmsg.ControlSpace, string(s.block().Body))
	}
	ref := acks[0].attr("ref")
	i := slices.IndexFunc(s.session.asked, func(r dataRequest) bool { return r.ref == ref })
	if i < 0 {
		return want(len(s.session.asked) == 0, "the Content-ID of the request as ref", ref)
	}
	action := s.session.asked[i].action
	for _, result := range acks[0].find(sipmsg.ControlSpace, "actionResult") {
		if result.attr("action") != action {
			continue
		}
		success, reason := result.attr("success"), result.attr("reason")
		if action != "send-data" && (success == "true" || success == "1") {
			return fine
		}
		return first(
			want(success == "false" || success == "0", `success="false"`, success),
			want(slices.Contains(refusalReasons, reason), fmt.Sprint("a reason from ", refusalReasons), reason))
	}
	return want(false, "an actionResult for "+action, "")
}

// ActionResults puts the results in a device's control block into words.
func ActionResults(document []byte) string {
	root, _ := readXML(document)
	var results []string
	for _, e := range root.find(sipmsg.ControlSpace, "actionResult") {
		results = append(results, e.attr("action")+": "+cmp.Or(e.attr("reason"), "success="+e.attr("success")))
	}
	return strings.Join(results, ", ")
}
