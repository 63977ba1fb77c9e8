package msd

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/ecall/ecall/asn1per"
)

const (
	vinField    = "vehicleIdentificationNumber"
	vinAlphabet = "0123456789ABCDEFGHJKLMNPRSTUVWXYZ"
	vinCharBits = 6
	vinCharMask = 1<<vinCharBits - 1
	vinHead     = 9 // characters that name the maker and the model
	vinTail     = 8 // characters that name the vehicle
)

// VIN is a vehicle identification number (ISO 3779). Every VIN can be encoded;
// the zero value is seventeen zeros.
type VIN struct {
	head, tail uint64 // as sent: each character's place in vinAlphabet
}

// ParseVIN reads a VIN in either case, ignoring spaces and dashes.
func ParseVIN(text string) (VIN, error) {
	return exactVIN(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || r == '-' {
			return -1
		}
		return unicode.ToUpper(r)
	}, text))
}

func exactVIN(text string) (VIN, error) {
	if n := utf8.RuneCountInString(text); n != vinHead+vinTail {
		return VIN{}, fmt.Errorf("%w: a VIN has %d characters, not %d", asn1per.ErrRange, vinHead+vinTail, n)
	}
	var v VIN
	for i, r := range text {
		place := strings.IndexRune(vinAlphabet, r)
		switch {
		case place < 0:
			return VIN{}, fmt.Errorf("%w: character %d is %q, but a VIN has only digits and capitals other than I, O and Q",
				asn1per.ErrRange, i+1, r)
		case i < vinHead:
			v.head = v.head<<vinCharBits | uint64(place)
		default:
			v.tail = v.tail<<vinCharBits | uint64(place)
		}
	}
	return v, nil
}

// String returns the 17 characters.
func (v VIN) String() string {
	var text []byte
	for i := vinHead - 1; i >= 0; i-- {
		text = append(text, vinAlphabet[v.head>>(i*vinCharBits)&vinCharMask])
	}
	for i := vinTail - 1; i >= 0; i-- {
		text = append(text, vinAlphabet[v.tail>>(i*vinCharBits)&vinCharMask])
	}
	return string(text)
}

// MarshalText is [VIN.String].
func (v VIN) MarshalText() ([]byte, error) { return []byte(v.String()), nil }

// UnmarshalText is [ParseVIN].
func (v *VIN) UnmarshalText(text []byte) (err error) {
	*v, err = ParseVIN(string(text))
	return err
}

// valid reports whether every character is in the alphabet. In each group of six
// bits, adding 31 to the low five carries unless they are 0, and a place is above
// 32 exactly if that carry meets a top bit.
func (v VIN) valid() bool {
	const low, top = 0o37_37_37_37_37_37_37_37_37, 0o40_40_40_40_40_40_40_40_40
	return ((v.head&low+low)&v.head|(v.tail&low+low)&v.tail)&top == 0
}
