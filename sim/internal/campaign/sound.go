package campaign

import (
	"fmt"

	"github.com/ecall/ecall/internal/echo"
)

// echoOdds keeps echoing cabins rare, since the canceller makes a run ten times as long.
const echoOdds = 200

// cabinSetUp describes the cabin.
func (s *script) cabinSetUp() []string {
	step := fmt.Sprintf("cabin echo delay=%dms gain=%d drift=%d", s.IntN(300), s.IntN(19)-12, s.IntN(401)-200)
	if s.IntN(echoOdds) > 0 || !echo.Available {
		return nil
	}
	return []string{step}
}
