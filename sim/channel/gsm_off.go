//go:build !amr || !cgo

package channel

import (
	"fmt"

	"github.com/ecall/ecall/internal/codec"
)

func newGSM() (transcoder, error) {
	return nil, fmt.Errorf("codec %s is %w", gsmFullRate, codec.ErrNotBuilt)
}
