package gnss_test

import (
	"fmt"
	"time"

	"github.com/ecall/ecall/gnss"
)

func Example() {
	var decoder gnss.Decoder
	var track gnss.Track
	decoder.Feed([]byte("$GPRMC,101500.00,A,5230.0000,N,01315.0000,E,36.0,90.0,140326,,,A*57\r\n"), func(fix gnss.Fix) {
		track.Add(fix, 0)
	})

	for _, now := range []time.Duration{time.Second, time.Minute} {
		location := track.Position(now).Location
		fmt.Println(location.Latitude, location.Longitude, location.Direction, location.Trusted)
	}
	// Output:
	// 189000000 47700000 45 true
	// 189000000 47700000 45 false
}
