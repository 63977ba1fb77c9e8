package uicc

import (
	"bytes"
	"slices"
	"strings"
)

// Files runs a command on a file, as +CRSM does. GET RESPONSE gives the file's
// details, and comes before any read of it. An error is the carrier's own.
//
// To the methods, a file that cannot be read is an empty one.
type Files func(instruction byte, file uint16, p1, p2, p3 byte) (Response, error)

// The files.
const (
	efDIR    = 0x2F00
	efIMPI   = 0x6F02
	efDomain = 0x6F03
	efIMPU   = 0x6F04
	efUST    = 0x6F38
	efFDN    = 0x6F3B
	efSDN    = 0x6F49
	efEST    = 0x6F56
	efAD     = 0x6FAD
	efECC    = 0x6FB7
	efFDNURI = 0x6FED
	efSDNURI = 0x6FEF
)

// The services of EF_UST, and the one of EF_EST.
const (
	serviceFDN          = 2
	serviceSDN          = 4
	serviceECall        = 89
	serviceURI          = 99
	serviceECallOverIMS = 112
	enabledFDN          = 1
)

// maxRecords is the most that a file can have.
const maxRecords = 254

// layout is a file's shape. Whatever is not known is zero.
type layout struct{ size, recordLength, records byte }

// parseLayout reads a file's details, as a UICC or an old SIM gives them.
func parseLayout(details []byte) layout {
	var l layout
	if fcp := findTag(details, 0x62); fcp != nil {
		if size := findTag(fcp, 0x80); len(size) == 2 {
			l.size = clampSize(size)
		}
		if descriptor := findTag(fcp, 0x82); len(descriptor) == 5 {
			l.recordLength, l.records = descriptor[3], descriptor[4]
		}
	} else if len(details) >= 15 && details[0] == 0 {
		l.size, l.recordLength = clampSize(details[2:4]), details[14]
	}
	return l
}

// clampSize limits a size to what one command can read.
func clampSize(size []byte) byte {
	if size[0] != 0 {
		return 0xFF
	}
	return size[1]
}

// open reports false for a file that the card says it lacks.
func (f Files) open(file uint16) (layout, bool) {
	r, err := f(insGetResponse, file, 0, 0, 0)
	missing := r.SW1 == 0x6A && r.SW2 == 0x82 || r.SW1 == 0x94
	return parseLayout(r.Data), err != nil || !missing
}

func (f Files) read(instruction byte, file uint16, p1, p2, length byte) []byte {
	r, err := f(instruction, file, p1, p2, length)
	if err == nil && (r.SW1 == swWrongLength || r.SW1 == 0x67 && r.SW2 != 0) {
		r, err = f(instruction, file, p1, p2, r.SW2)
	}
	if err != nil || !r.OK() {
		return nil
	}
	return r.Data
}

func (f Files) binary(file uint16) []byte {
	l, ok := f.open(file)
	if !ok {
		return nil
	}
	return f.read(insReadBinary, file, 0, 0, l.size)
}

func (f Files) records(file uint16, limit byte) [][]byte {
	const absolute = 4
	l, ok := f.open(file)
	if l.records != 0 {
		limit = min(limit, l.records)
	}
	var records [][]byte
	for n := byte(1); ok && n <= limit; n++ {
		record := f.read(insReadRecord, file, n, absolute, l.recordLength)
		if len(record) == 0 {
			break
		}
		records = append(records, record)
	}
	return records
}

// MNCLength reads EF_AD. It gives 0 if the card does not say.
func (f Files) MNCLength() int {
	if data := f.binary(efAD); len(data) >= 4 {
		if length := int(data[3] & 0x0F); length == 2 || length == 3 {
			return length
		}
	}
	return 0
}

// EmergencyCode is a record of EF_ECC.
type EmergencyCode struct {
	Number   string
	Category byte
}

// EmergencyCodes reads EF_ECC, which needs no PIN.
func (f Files) EmergencyCodes() []EmergencyCode {
	var codes []EmergencyCode
	for _, record := range f.records(efECC, maxRecords) {
		if len(record) < 4 {
			continue
		}
		code := EmergencyCode{parseDigits(record[:3]), record[len(record)-1]}
		if code.Category&0x80 != 0 { // the spare bit: the byte was never written
			code.Category = 0
		}
		if code.Number != "" {
			codes = append(codes, code)
		}
	}
	return codes
}

// ECall is a USIM's eCall data. Each pair is for test, then reconfiguration.
type ECall struct {
	Only          bool
	Numbers, URIs [2]string
}

// ECall reads the service tables, and the entries that they point to.
func (f Files) ECall() ECall {
	var e ECall
	ust := f.binary(efUST)
	numbers, uris := hasService(ust, serviceECall), hasService(ust, serviceECallOverIMS)
	if !numbers && !uris {
		return e
	}
	e.Only = hasService(ust, serviceFDN) && hasService(f.binary(efEST), enabledFDN)
	uris = uris && hasService(ust, serviceURI)
	switch {
	case e.Only:
		e.Numbers = f.firstTwo(efFDN, parseDiallingNumber)
		if uris {
			e.URIs = f.firstTwo(efFDNURI, parseText)
		}
	case hasService(ust, serviceSDN):
		e.Numbers = f.lastTwo(efSDN, parseDiallingNumber)
		if uris {
			e.URIs = f.lastTwo(efSDNURI, parseText)
		}
	}
	return e
}

func (f Files) firstTwo(file uint16, parse func([]byte) string) (pair [2]string) {
	for i, record := range f.records(file, 2) {
		pair[i] = parse(record)
	}
	return pair
}

// lastTwo passes over unused records. A single entry is the test number.
func (f Files) lastTwo(file uint16, parse func([]byte) string) (pair [2]string) {
	var used []string
	for _, record := range f.records(file, maxRecords) {
		if entry := parse(record); entry != "" {
			used = append(used, entry)
		}
	}
	copy(pair[:], used[max(len(used)-2, 0):])
	return pair
}

func hasService(table []byte, service int) bool {
	i := (service - 1) / 8
	return i < len(table) && table[i]>>((service-1)%8)&1 == 1
}

// parseDigits reads BCD, low nibble first. It gives "" if there is anything but
// digits before the padding.
func parseDigits(bcd []byte) string {
	var digits []byte
	for _, b := range bcd {
		for _, nibble := range [...]byte{b & 0x0F, b >> 4} {
			if nibble == 0x0F {
				return string(digits)
			}
			if nibble > 9 {
				return ""
			}
			digits = append(digits, '0'+nibble)
		}
	}
	return string(digits)
}

// parseDiallingNumber reads a record of EF_FDN or EF_SDN.
func parseDiallingNumber(record []byte) string {
	const afterName, international = 14, 0x10
	if len(record) < afterName {
		return ""
	}
	number, _ := cutValue(record[len(record)-afterName : len(record)-2])
	if len(number) < 2 {
		return ""
	}
	digits := parseDigits(number[1:])
	if digits != "" && number[0]&0x70 == international {
		return "+" + digits
	}
	return digits
}

// parseText reads an identity or a URI. One that could break out of a SIP
// header is taken for none.
func parseText(data []byte) string {
	text := string(bytes.TrimRight(findTag(data, 0x80), "\x00\xFF"))
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"<>\`, r) }) {
		return ""
	}
	return text
}

// Identity is what an ISIM says of its subscriber.
type Identity struct{ Private, Public, Domain string }

// Identity reads an ISIM. It gives the zero value unless all three are there.
func (f Files) Identity() Identity {
	const maxIMPUs = 16
	id := Identity{Private: parseText(f.binary(efIMPI)), Domain: parseText(f.binary(efDomain))}
	for _, record := range f.records(efIMPU, maxIMPUs) {
		if uri := parseText(record); id.Public == "" && strings.HasPrefix(strings.ToLower(uri), "sip:") {
			id.Public = uri
		}
	}
	if id.Private == "" || id.Public == "" || id.Domain == "" {
		return Identity{}
	}
	return id
}

// Applications holds the identifiers of a card's applications.
type Applications struct{ USIM, ISIM []byte }

// Applications reads EF_DIR. If that cannot be done, it gives the beginnings
// that all such identifiers share, by which most cards will select.
func (f Files) Applications() Applications {
	const maxApplications, maxAID = 16, 16
	prefix := Applications{USIM: []byte("\xA0\x00\x00\x00\x87\x10\x02"), ISIM: []byte("\xA0\x00\x00\x00\x87\x10\x04")}
	records := f.records(efDIR, maxApplications)
	if len(records) == 0 {
		return prefix
	}
	var found Applications
	for _, record := range slices.Backward(records) {
		switch aid := findTag(findTag(record, 0x61), 0x4F); {
		case len(aid) > maxAID:
		case bytes.HasPrefix(aid, prefix.USIM):
			found.USIM = aid
		case bytes.HasPrefix(aid, prefix.ISIM):
			found.ISIM = aid
		}
	}
	return found
}
