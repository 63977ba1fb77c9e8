package ims_test

import (
	"fmt"
	"log"
	"net/netip"
	"strings"

	"github.com/ecall/ecall/hal"
	"github.com/ecall/ecall/hal/mock"
	"github.com/ecall/ecall/ims"
)

// An anonymous eCall on an in-memory network, to a PSAP that is busy.
func Example() {
	network := mock.NewNetwork()
	pcscf := netip.MustParseAddrPort("192.0.2.1:5060")
	psap, err := network.Host(pcscf.Addr()).ListenUDP(pcscf)
	if err != nil {
		log.Fatal(err)
	}
	go refuse(psap)

	events := make(chan ims.Event, 16)
	agent := ims.New(ims.Config{OnEvent: func(e ims.Event) { events <- e }})
	defer agent.Close()
	access := ims.Access{Sockets: network.Host(netip.MustParseAddr("192.0.2.10")), PCSCF: []netip.AddrPort{pcscf}}
	if err := agent.Open(ims.Emergency, access); err != nil {
		log.Fatal(err)
	}

	agent.Place(ims.Call{
		ID:       1,
		Target:   ims.URNECallManual,
		MSD:      []byte{0x03, 0x24, 0x10}, // from package msd
		Location: &ims.Location{Latitude: 50.1109, Longitude: 8.6821, Radius: 12},
	})
	switch e := (<-events).(type) {
	case ims.Answered:
		fmt.Println("answered; MSD delivered:", e.MSDAcknowledged)
	case ims.Failed:
		fmt.Printf("%v; MSD delivered: %t\n", e.Err, e.MSDAcknowledged)
	}
	// Output: rejected with status 486; MSD delivered: false
}

// refuse turns one request into a 486 by changing its first line.
func refuse(socket hal.PacketConn) {
	defer socket.Close()
	request := make([]byte, 4096)
	if n, from, err := socket.ReadFrom(request); err == nil {
		_, rest, _ := strings.Cut(string(request[:n]), "\r\n")
		_ = socket.WriteTo([]byte("SIP/2.0 486 Busy Here\r\n"+rest), from)
	}
}
