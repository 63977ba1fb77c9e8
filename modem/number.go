package modem

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/ecall/ecall/ecallsm"
)

// Category is the emergency service category of TS 24.008 10.5.4.33, a set of
// bits.
type Category = ecallsm.Category

// The categories.
const (
	Police         = ecallsm.Police
	Ambulance      = ecallsm.Ambulance
	Fire           = ecallsm.Fire
	Marine         = ecallsm.Marine
	Mountain       = ecallsm.Mountain
	ManualECall    = ecallsm.ManualECall
	AutomaticECall = ecallsm.AutomaticECall

	// services are the bits that a dialled number can stand for (TS 24.229 L.2.2.6).
	services = Police | Ambulance | Fire | Marine | Mountain
)

const (
	maxNumberDigits = 20 // what a SIM's dialling record holds
	maxListLength   = 64
)

// The fixed emergency numbers of TS 22.101 10.1.1.
var (
	alwaysEmergency     = []string{"112", "911"}
	emergencyWithoutSIM = []string{"000", "08", "110", "118", "119", "999"}
)

// CleanNumber returns a number as it is dialled: 1 to 20 digits, perhaps after
// a plus sign. It drops the spaces, hyphens, dots, slashes and brackets that
// people write. Anything else, service codes with * and # included, gives an
// error matching ErrNumber.
func CleanNumber(number string) (string, error) {
	clean := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || strings.ContainsRune("./()", r) {
			return -1
		}
		return r
	}, number)
	if !isDigits(strings.TrimPrefix(clean, "+"), 1, maxNumberDigits) {
		return "", fmt.Errorf("%w: it must be 1 to %d digits, perhaps after a +", ErrNumber, maxNumberDigits)
	}
	return clean, nil
}

func isDigits(s string, shortest, longest int) bool {
	return len(s) >= shortest && len(s) <= longest && strings.Trim(s, "0123456789") == ""
}

// EmergencyNumber is an entry in the SIM's list or the network's.
type EmergencyNumber struct {
	Number   string
	Category Category
}

// NumberList is a list of emergency numbers that can be compared with ==. The
// zero value is empty.
type NumberList struct {
	entries string // "112:0 110:1"
}

// NewNumberList makes a list of the first 64 entries that are all digits.
func NewNumberList(numbers ...EmergencyNumber) NumberList {
	var entries []string
	for _, n := range numbers {
		if isDigits(n.Number, 1, maxNumberDigits) && len(entries) < maxListLength {
			entries = append(entries, n.Number+":"+strconv.Itoa(int(n.Category)))
		}
	}
	return NumberList{strings.Join(entries, " ")}
}

// All returns the entries in order.
func (l NumberList) All() []EmergencyNumber {
	var numbers []EmergencyNumber
	for entry := range strings.FieldsSeq(l.entries) {
		number, bits, _ := strings.Cut(entry, ":")
		category, _ := strconv.Atoi(bits)
		numbers = append(numbers, EmergencyNumber{number, Category(category)})
	}
	return numbers
}

// find returns every service that the list gives for a number.
func (l NumberList) find(number string) (category Category, listed bool) {
	for _, n := range l.All() {
		if n.Number == number {
			category, listed = category|n.Category&services, true
		}
	}
	return category, listed
}

// Class is what kind of number one is.
type Class struct {
	Emergency   bool
	Category    Category // the services that it stands for, if any are named
	FromNetwork bool     // Category is from the network's list
}

// Classify says whether a number is an emergency number, and of which services
// (TS 24.229 L.2.2.6). The zero Status knows the fixed numbers: 112 and 911, and,
// as there is no SIM, 000, 08, 110, 118, 119 and 999.
func (s Status) Classify(number string) Class {
	number, err := CleanNumber(number)
	if err != nil {
		return Class{}
	}
	ofSIM, onSIM := s.SIMNumbers.find(number)
	ofNetwork, onNetwork := s.NetworkNumbers.find(number)
	switch {
	case ofNetwork&ofSIM != 0:
		return Class{true, ofNetwork & ofSIM, true}
	case ofNetwork != 0:
		// A clash is left to the implementation. The network knows the country.
		return Class{true, ofNetwork, true}
	case onSIM || onNetwork:
		return Class{Emergency: true, Category: ofSIM}
	}
	return Class{Emergency: slices.Contains(alwaysEmergency, number) ||
		s.SIM != SIMReady && slices.Contains(emergencyWithoutSIM, number)}
}

// BenchRefuses reports whether bench mode refuses to dial a number: an
// emergency number, or any of up to three digits, as those of most countries
// are.
func (s Status) BenchRefuses(number string) bool {
	number, _ = CleanNumber(number)
	digits := strings.TrimPrefix(number, "+")
	return len(digits) <= 3 || s.Classify(digits).Emergency
}
