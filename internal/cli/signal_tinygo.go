//go:build tinygo

package cli

import "time"

// TinyGo's runtime hands a signal on only while some goroutine sleeps.
func init() {
	go func() {
		for {
			time.Sleep(time.Hour)
		}
	}()
}
