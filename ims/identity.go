package ims

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"

	"github.com/ecall/ecall/ims/internal/message"
	"github.com/ecall/ecall/internal/buildinfo"
)

var (
	imeiPattern   = regexp.MustCompile(`^\d{14,16}$`)
	imsiPattern   = regexp.MustCompile(`^\d{6,15}$`)
	plmnPattern   = regexp.MustCompile(`^\d{3} \d{2,3}$`)
	domainPattern = regexp.MustCompile(`^[\w.:\[\]-]+$`)
	numberPattern = regexp.MustCompile(`^\+?[\d*#]+$`)
	uriPattern    = regexp.MustCompile(`^(?i:sip|tel|urn):[\w.!~*'()%;/?:@&=+$,\[\]-]+$`)

	// separators are the marks with which people group the digits of a number.
	separators = strings.NewReplacer(" ", "", "-", "", ".", "", "(", "", ")", "")
)

// imeiInstance has 0 in place of the check digit (RFC 7254 4.2.3).
func imeiInstance(imei string) (string, error) {
	if !imeiPattern.MatchString(imei) {
		return "", errors.New("an IMEI has 14 to 16 digits")
	}
	return "urn:gsma:imei:" + imei[:8] + "-" + imei[8:14] + "-0", nil
}

func randomInstance() string {
	var id [16]byte
	rand.Read(id[:])
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // version 4 (RFC 9562 5.4)
	return fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:])
}

// ir92Version is the release of GSMA IR.92 that User-Agent names. Phones' traces give
// the form of the header; no operator has confirmed this value.
const ir92Version = "15"

func defaultUserAgent() string {
	return "PRD-IR92/" + ir92Version + " term-ecall/ivs-" + strings.Trim(buildinfo.Version(), "()") + " device-type/other"
}

// derived returns the identities of a card with no ISIM (TS 23.003 13.2 to 13.4B).
func (s Subscriber) derived() (Identity, error) {
	if !imsiPattern.MatchString(s.IMSI) || s.MNCLength != 2 && s.MNCLength != 3 {
		return Identity{}, errors.New("the subscriber needs an IMSI of 6 to 15 digits and an MNC length of 2 or 3")
	}
	domain := fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", s.IMSI[3:3+s.MNCLength], s.IMSI[:3])
	private := s.IMSI + "@" + domain
	return Identity{Private: private, Public: "sip:" + private, Domain: domain}, nil
}

// hasISIM is false for an ISIM whose files are blank or damaged, too.
func (s Subscriber) hasISIM() bool {
	return s.ISIM.Private != "" && isSIP(s.ISIM.Public) && domainPattern.MatchString(s.ISIM.Domain)
}

func (s Subscriber) identity() (Identity, error) {
	if s.hasISIM() {
		return s.ISIM, nil
	}
	return s.derived()
}

func (s Subscriber) sameCard(other Subscriber) bool {
	return s.IMSI == other.IMSI && s.MNCLength == other.MNCLength && s.ISIM == other.ISIM
}

// networkInfo returns the value of P-Access-Network-Info (TS 24.229 7.2A.4.3).
func (c Cell) networkInfo() string {
	if c.Radio == "" || !plmnPattern.MatchString(c.MCC+" "+c.MNC) {
		return string(c.Radio)
	}
	areaDigits, cellDigits := 4, 7
	switch {
	case c.Radio == NRFDD || c.Radio == NRTDD:
		areaDigits, cellDigits = 6, 9
	case c.Core5G:
		areaDigits = 6
	}
	return fmt.Sprintf("%s;utran-cell-id-3gpp=%s%s%0*X%0*X", c.Radio, c.MCC, c.MNC, areaDigits, c.TAC, cellDigits, c.ID)
}

// usable returns a copy of the location, or nil if it is no place on earth.
func (l *Location) usable() *Location {
	if l == nil || !(math.Abs(l.Latitude) <= 90 && math.Abs(l.Longitude) <= 180) { // NaN too
		return nil
	}
	usable := *l
	if math.IsInf(l.Radius, 0) {
		usable.Radius = 0
	}
	return &usable
}

func isSIP(uri string) bool {
	return uriPattern.MatchString(uri) && message.ParseURI(uri).Scheme == "sip"
}

func isSOS(uri string) bool {
	uri = strings.ToLower(uri)
	return uriPattern.MatchString(uri) && (uri == URNSOS || strings.HasPrefix(uri, URNSOS+"."))
}

func checkTarget(target string) error {
	if !uriPattern.MatchString(target) && !numberPattern.MatchString(separators.Replace(target)) {
		return errors.New("the target is neither a telephone number nor a sip, tel or urn URI")
	}
	return nil
}

// requestURI turns a checked target into a URI (TS 24.229 5.1.2A.1.2, RFC 3966).
func (p *path) requestURI(target string) string {
	if uriPattern.MatchString(target) {
		return target
	}
	number := strings.ReplaceAll(separators.Replace(target), "#", "%23")
	switch {
	case !p.registered():
		return "sip:" + number + "@" + message.HostPort(p.pcscf) + ";user=phone"
	case number[0] == '+':
		return "tel:" + number
	default:
		return "tel:" + number + ";phone-context=" + p.domain
	}
}
