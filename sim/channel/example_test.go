package channel_test

import (
	"fmt"
	"log"

	"github.com/ecall/ecall/sim/channel"
)

func Example() {
	config, err := channel.Parse("alaw invert delay=250us")
	if err != nil {
		log.Fatal(err)
	}
	c, err := channel.New(config)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	frame := channel.Frame{1000, 20000}
	c.Pass(&frame, &frame)
	fmt.Println(frame[:4])
	// Output: [-8 -8 -1008 -19968]
}
