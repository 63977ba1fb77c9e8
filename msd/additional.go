package msd

import (
	"fmt"
	"slices"

	"github.com/ecall/ecall/asn1per"
)

// MaxAdditionalData is the most octets of additional data that may be sent. With
// an OID of up to four octets, that many fit in any message.
const MaxAdditionalData = 94

const (
	additionalField = "optionalAdditionalData"
	oidField        = additionalField + ".oid"
	dataField       = additionalField + ".data"
	// additionalRoom is what the shortest message of any version leaves.
	additionalRoom = MaxSize - 30
)

// AdditionalData is a block in a format that an OID names. The zero value is no
// block. [EuroNCAP] and [ERAGlonass] are typed; other formats stay opaque.
type AdditionalData struct {
	present           bool
	oidSize, dataSize uint8
	octets            [additionalRoom]byte // the OID, then the data
}

// NewAdditionalData returns a block with a copy of data, under a relative OID in
// dotted decimal.
func NewAdditionalData(oid string, data []byte) (AdditionalData, error) {
	if len(data) > MaxAdditionalData {
		return AdditionalData{}, errDataTooLong(len(data))
	}
	return newBlock(oid, data)
}

// newBlock also takes the longer blocks that others may send.
func newBlock(dotted string, data []byte) (AdditionalData, error) {
	oid, err := asn1per.ParseRelativeOID(dotted)
	if err != nil {
		return AdditionalData{}, fieldError(oidField, err)
	}
	if size := len(oid) + len(data); size > additionalRoom {
		return AdditionalData{}, errSize(additionalField, size, additionalRoom)
	}
	a := AdditionalData{present: true, oidSize: uint8(len(oid)), dataSize: uint8(len(data))}
	copy(a.oid(), oid)
	copy(a.data(), data)
	return a, nil
}

// Present reports whether there is a block.
func (a AdditionalData) Present() bool { return a.present }

// OID returns the format's relative OID in dotted decimal.
func (a AdditionalData) OID() string { return a.oid().String() }

// Data returns a copy of the block's octets.
func (a AdditionalData) Data() []byte { return slices.Clone(a.data()) }

func (a *AdditionalData) oid() asn1per.RelativeOID { return a.octets[:a.oidSize] }

func (a *AdditionalData) data() []byte { return a.octets[a.oidSize:][:a.dataSize] }

func (a *AdditionalData) decode(r *asn1per.Reader) {
	a.present = true
	r.Field(oidField)
	a.oidSize = uint8(r.OctetString(a.octets[:]))
	r.Field(dataField)
	a.dataSize = uint8(r.OctetString(a.octets[a.oidSize:]))
}

// encodeBlock returns the block that encode writes.
func encodeBlock(oid string, encode func(*asn1per.Writer)) (AdditionalData, error) {
	buf := make([]byte, MaxAdditionalData)
	w := asn1per.NewWriter(buf)
	encode(&w)
	if err := w.Err(); err != nil {
		return AdditionalData{}, err
	}
	return newBlock(oid, buf[:w.Len()])
}

func errDataTooLong(size int) error { return errSize(dataField, size, MaxAdditionalData) }

func errOtherFormat(oid, format string) error {
	return fieldError(oidField, fmt.Errorf("%q is not the OID of %s", oid, format))
}
