package vmodem

import (
	"bytes"
	"slices"
	"strings"
)

// File identifiers of TS 102 221, TS 31.102 and TS 31.103.
const (
	masterFile         = 0x3F00
	currentApplication = 0x7FFF
	efDIR              = 0x2F00
	efECC              = 0x6FB7
	efUST              = 0x6F38
	efEST              = 0x6F56
	efAD               = 0x6FAD
	efFDN              = 0x6F3B
	efSDN              = 0x6F49
	efIMPI             = 0x6F02
	efDomain           = 0x6F03
	efIMPU             = 0x6F04
)

// Services of EF_UST.
const (
	serviceFDN   = 2
	serviceSDN   = 4
	serviceECall = 89
)

const (
	usimAID = "\xA0\x00\x00\x00\x87\x10\x02\xFF\xFF\xFF\xFF\x89\x07\x09\x00\x00"
	isimAID = "\xA0\x00\x00\x00\x87\x10\x04\xFF\xFF\xFF\xFF\x89\x07\x09\x00\x00"
)

type application struct {
	aid   string // empty for the master file
	files map[uint16]*file
}

type file struct {
	id           uint16
	content      []byte
	recordLength int  // 0 for a transparent file
	public       bool // readable without the PIN
}

func (s SIM) applications() []*application {
	directory := [][]byte{tlv(0x61, tlv(0x4F, []byte(usimAID)), tlv(0x50, []byte("USIM")))}
	all := []*application{nil, newApplication(usimAID, s.usimFiles()...)}
	if s.ISIM != nil {
		directory = append(directory, tlv(0x61, tlv(0x4F, []byte(isimAID)), tlv(0x50, []byte("ISIM"))))
		all = append(all, newApplication(isimAID, s.ISIM.files()...))
	}
	dir := records(efDIR, directory...)
	dir.public = true
	all[0] = newApplication("", dir)
	return all
}

func newApplication(aid string, files ...*file) *application {
	a := &application{aid: aid, files: map[uint16]*file{}}
	for _, f := range files {
		a.files[f.id] = f
	}
	return a
}

func (s SIM) usimFiles() []*file {
	var codes [][]byte
	for _, code := range s.EmergencyNumbers {
		codes = append(codes, append(bcd(code.Number, 3), code.Category))
	}
	ecc := records(efECC, append(codes, []byte{0xFF, 0xFF, 0xFF, 0})...)
	ecc.public = true

	services := make([]byte, 16)
	offer := func(service int) { services[(service-1)/8] |= 1 << ((service - 1) % 8) }
	files := []*file{
		ecc,
		{id: efAD, content: []byte{0, 0, 0, byte(s.MNCLength)}, public: true},
		{id: efUST, content: services},
		{id: efEST, content: []byte{byte(bit(s.ECallOnly))}},
	}
	numbers := [][]byte{diallingNumber("eCall test", s.TestNumber), diallingNumber("eCall reconfig", s.ReconfigurationNumber)}
	switch {
	case s.ECallOnly:
		offer(serviceECall)
		offer(serviceFDN)
		files = append(files, records(efFDN, append(numbers, diallingNumber("", ""))...))
	case s.TestNumber != "" || s.ReconfigurationNumber != "":
		offer(serviceECall)
		offer(serviceSDN)
		files = append(files, records(efSDN, slices.Insert(numbers, 0, diallingNumber("Customer care", "5550100"))...))
	}
	return files
}

func (i ISIM) files() []*file {
	var identities [][]byte
	for _, impu := range i.IMPUs {
		identities = append(identities, tlv(0x80, []byte(impu)))
	}
	return []*file{
		{id: efIMPI, content: pad(tlv(0x80, []byte(i.IMPI)), 128)},
		{id: efDomain, content: pad(tlv(0x80, []byte(i.Domain)), 64)},
		records(efIMPU, append(identities, pad(nil, 8))...),
	}
}

func records(id uint16, all ...[]byte) *file {
	f := &file{id: id}
	for _, record := range all {
		f.recordLength = max(f.recordLength, len(record))
	}
	for _, record := range all {
		f.content = append(f.content, pad(record, f.recordLength)...)
	}
	return f
}

// diallingNumber is a record of EF_FDN or EF_SDN.
func diallingNumber(name, number string) []byte {
	const nameLength, digitBytes = 14, 10
	if number == "" {
		return pad(nil, nameLength+14)
	}
	kind := byte(0x81)
	if digits, international := strings.CutPrefix(number, "+"); international {
		kind, number = 0x91, digits
	}
	length := byte(1 + (len(number)+1)/2)
	return slices.Concat(pad([]byte(name), nameLength), []byte{length, kind}, bcd(number, digitBytes), pad(nil, 2))
}

// bcd packs digits into n bytes, the low nibble first.
func bcd(digits string, n int) []byte {
	packed := pad(nil, n)
	for i := range min(len(digits), 2*n) {
		nibble := byte(strings.IndexByte("0123456789*#", digits[i])) & 0xF
		packed[i/2] ^= (nibble ^ 0xF) << (4 * (i % 2))
	}
	return packed
}

func pad(data []byte, n int) []byte {
	return append(data, bytes.Repeat([]byte{0xFF}, max(0, n-len(data)))...)
}

func tlv(tag byte, parts ...[]byte) []byte {
	return append([]byte{tag}, lv(slices.Concat(parts...))...)
}

func lv(value []byte) []byte { return append([]byte{byte(len(value))}, value...) }

// parameters is the file's FCP template (TS 102 221 11.1.1.3).
func (f *file) parameters() []byte {
	descriptor := []byte{0x41, 0x21}
	if f.recordLength > 0 {
		descriptor = []byte{0x42, 0x21, 0, byte(f.recordLength), byte(len(f.content) / f.recordLength)}
	}
	size := len(f.content)
	return tlv(0x62, tlv(0x82, descriptor), tlv(0x83, []byte{byte(f.id >> 8), byte(f.id)}),
		tlv(0x8A, []byte{5}), tlv(0x80, []byte{byte(size >> 8), byte(size)}))
}
