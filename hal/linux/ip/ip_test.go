package ip_test

// What needs a kernel with ESP, or changes its routes, is in test/ipsec/guest.

import (
	"fmt"
	"log"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/linux/ip"
)

// On a bench the bearer is the loopback interface, which needs no privilege.
func ExampleNetwork_Attach() {
	bearer, err := ip.Network{}.Attach(hal.Link{Interface: "lo", Addresses: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/8")}})
	if err != nil {
		log.Fatal(err)
	}
	defer bearer.Close()

	fmt.Println(bearer.SourceAddr(netip.MustParseAddr("127.0.0.1")))
	// Output: 127.0.0.2 <nil>
}

func TestABearerThatCannotBeAttached(t *testing.T) {
	_, err := ip.Network{}.Attach(hal.Link{Interface: "lo"})
	assert.EqualError(t, err, "interface lo: the bearer has no address")

	_, err = ip.Network{}.Attach(hal.Link{Interface: "no-such-modem", Addresses: []netip.Prefix{netip.MustParsePrefix("127.0.0.2/8")}})
	assert.ErrorContains(t, err, "interface no-such-modem: ")
}
