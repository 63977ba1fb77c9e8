package sockets_test

import (
	"fmt"
	"net/netip"

	"github.com/ecall/ecall/hal/sockets"
)

func ExampleHost_SourceAddr() {
	fmt.Println(sockets.Host{}.SourceAddr(netip.MustParseAddr("127.0.0.1")))
	// Output: 127.0.0.1 <nil>
}
