package runner

import (
	"slices"
	"strings"

	"github.com/ecall/ecall/sim/internal/imscore"
	"github.com/ecall/ecall/sim/internal/timeline"
)

var sipMethods = strings.Fields("INVITE ACK BYE CANCEL REGISTER SUBSCRIBE NOTIFY PRACK UPDATE INFO OPTIONS MESSAGE REFER")

// sipHeaders are those whose misspellings are noticed.
var sipHeaders = strings.Fields(`Accept Accept-Contact Accept-Encoding Accept-Language Alert-Info Allow Allow-Events
	Authentication-Info Authorization Call-ID Call-Info Contact Content-Disposition Content-Encoding Content-ID Content-Language
	Content-Length Content-Type CSeq Date Error-Info Event Expires Feature-Caps From Geolocation Geolocation-Error Geolocation-Routing
	History-Info Info-Package Max-Forwards Min-Expires Min-SE P-Access-Network-Info P-Asserted-Identity P-Asserted-Service
	P-Associated-URI P-Called-Party-ID P-Charging-Vector P-Early-Media P-Preferred-Identity P-Preferred-Service P-Visited-Network-ID
	Path Priority Privacy Proxy-Authenticate Proxy-Authorization Proxy-Require RAck Reason Record-Route Recv-Info Refer-To Referred-By
	Reject-Contact Replaces Reply-To Require Resource-Priority Retry-After Route RSeq Security-Client Security-Server Security-Verify
	Server Service-Route Session-Expires Session-ID Subject Subscription-State Supported Timestamp To Unsupported User-Agent Via
	Warning WWW-Authenticate`)

func imsSubjects() subjectsByKind {
	return subjectsByKind{
		timeline.SIP: {
			summary: "a SIP message by its first line, timed at the network. A header is a field too, with a capital first letter. " +
				"A retransmission counts only if `repeat` is named",
			arrows: true, headers: true,
			texts:  slices.Concat(sipMethods, []string{"keep-alive", anyStatus}),
			fields: []string{"method", "transport", "protected", "repeat", "pcscf", "parts", "body"},
			values: map[string]values{
				"method": among(sipMethods...), "transport": among("UDP", "TCP"), "protected": trueOrFalse, "repeat": trueOrFalse, "pcscf": aNumber,
			},
		},
		timeline.Lost: {
			summary: "a SIP packet that the link lost, by its first line", arrows: true,
			texts: slices.Concat(sipMethods, []string{"TCP", anyStatus}),
		},
		timeline.IMS: {
			summary: "what the IMS core makes of it",
			texts: names(imscore.Registered, imscore.Unregistered, imscore.Called, imscore.CallBack, imscore.Connected, imscore.Ended,
				imscore.Location, imscore.Refusal, imscore.Note),
			fields: []string{"emergency", "protected", "status", "distance"},
			values: map[string]values{"emergency": trueOrFalse, "protected": trueOrFalse, "status": aNumber, "distance": aNumber},
		},
	}
}
