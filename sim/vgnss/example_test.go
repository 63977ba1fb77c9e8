package vgnss_test

import (
	"bufio"
	"fmt"
	"io"
	"strings"

	"github.com/ecall/ecall/sim/vgnss"
)

func Example() {
	receiver := vgnss.New(vgnss.Config{Start: vgnss.Vehicle{Latitude: 52.5, Longitude: -1.25}})
	defer receiver.Close()
	host, device := io.Pipe()
	go func() { device.CloseWithError(receiver.Serve(device)) }()

	sentence, _ := bufio.NewReader(host).ReadString('\n')
	fields := strings.Split(sentence, ",")
	fmt.Println(fields[0], fields[2:7])
	// Output: $GNRMC [A 5230.00000 N 00115.00000 W]
}
