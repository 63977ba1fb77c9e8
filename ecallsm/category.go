package ecallsm

import (
	"math/bits"
	"strings"
)

// Category is the emergency service category of TS 24.008 10.5.4.33, a set of
// bits.
type Category uint8

// The categories.
const (
	Police Category = 1 << iota
	Ambulance
	Fire
	Marine
	Mountain
	ManualECall
	AutomaticECall
)

// diallable holds the categories that a number can have. The eCall bits say how
// a call was triggered.
const diallable = Police | Ambulance | Fire | Marine | Mountain

const sosURN = "urn:service:sos"

// urns is in the order of the bits (TS 24.229 table L.2.2.6.1 and 5.1.6.11.1).
var urns = [...]string{
	sosURN + ".police",
	sosURN + ".ambulance",
	sosURN + ".fire",
	sosURN + ".marine",
	sosURN + ".mountain",
	sosURN + ".ecall.manual",
	sosURN + ".ecall.automatic",
}

// URN returns the service URN of the lowest bit set, or urn:service:sos if
// there is none.
func (c Category) URN() string {
	if bit := bits.TrailingZeros8(uint8(c)); bit < len(urns) {
		return urns[bit]
	}
	return sosURN
}

// categoryOf is the reverse of [Category.URN], in any letter case. It reports
// false for a URN that maps to no category, such as a country-specific one.
func categoryOf(urn string) (Category, bool) {
	for bit, known := range urns {
		if strings.EqualFold(urn, known) {
			return 1 << bit, true
		}
	}
	return 0, strings.EqualFold(urn, sosURN)
}

// service is whom an emergency call asks for, in the terms of each domain.
type service struct {
	urn        string
	category   Category
	ordinaryCS bool // on CS, make an ordinary call to the dialled number
}

// target returns whom the job calls. An eCall's follows from its kind, which a
// crash may change.
func (j *job) target() service {
	switch j.kind {
	case Manual:
		return service{urn: ManualECall.URN(), category: ManualECall}
	case Automatic:
		return service{urn: AutomaticECall.URN(), category: AutomaticECall}
	case Emergency:
		return j.service
	default:
		return service{ordinaryCS: true}
	}
}

// dialledService follows TS 24.229 L.2.2.6: in a visited network, a number to
// which only the SIM gives several types is called as plain sos.
func dialledService(d Dial, visited bool) service {
	category := d.Category & diallable
	if visited && !d.FromNetwork && bits.OnesCount8(uint8(category)) > 1 {
		return service{urn: sosURN, category: category}
	}
	return service{urn: category.URN(), category: category}
}

// redirectedService reads the Contact of a 380 (TS 23.167 7.1.2, TS 24.229
// L.2.2.6).
func redirectedService(r Redirected) service {
	category, mapped := categoryOf(r.Contact)
	if mapped {
		category &= diallable // a voice call has no MSD, so it is never an eCall
		return service{urn: category.URN(), category: category}
	}
	unmapped := service{urn: sosURN, ordinaryCS: !r.NoOrdinaryCall}
	if urn := strings.ToLower(r.Contact); isSubservice(urn) {
		unmapped.urn = urn
	}
	return unmapped
}

// isSubservice reports whether urn is a sub-service of sos in the alphabet of
// RFC 5031, and so is safe to repeat in a request.
func isSubservice(urn string) bool {
	const maxLength, alphabet = 255, "abcdefghijklmnopqrstuvwxyz0123456789-."
	sub, ok := strings.CutPrefix(urn, sosURN+".")
	return ok && sub != "" && len(urn) <= maxLength && strings.Trim(sub, alphabet) == ""
}
