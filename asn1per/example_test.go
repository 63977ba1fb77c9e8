package asn1per_test

import (
	"fmt"

	"github.com/ecall/ecall/asn1per"
)

// A codec for
//
//	Reading ::= SEQUENCE {
//	  celsius INTEGER (-40..87),
//	  label   OCTET STRING OPTIONAL,
//	  ...
//	}
func Example() {
	buf := make([]byte, 16)
	w := asn1per.NewWriter(buf)
	w.Bool(false) // no extension
	w.Bool(true)  // the label is present
	w.Int(21, -40, 87)
	w.OctetString([]byte("cab"))
	encoded := buf[:w.Len()]
	fmt.Printf("%X %v\n", encoded, w.Err())

	for _, data := range [][]byte{encoded, encoded[:3]} {
		r := asn1per.NewReader(data)
		extended, hasLabel := r.Bool(), r.Bool()
		r.Field("celsius")
		celsius := r.Int(-40, 87)
		label, size := make([]byte, 8), 0
		if hasLabel {
			r.Field("label")
			size = r.OctetString(label)
		}
		if extended {
			r.SkipAdditions()
		}
		fmt.Printf("%d %q %v\n", celsius, label[:size], r.Err())
	}
	// Output:
	// 5E81B1B0B100 <nil>
	// 21 "cab" <nil>
	// 21 "" label: the data ends too soon
}
