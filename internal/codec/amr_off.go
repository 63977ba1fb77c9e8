//go:build !amr || !cgo

package codec

const haveAMR = false

func newAMREncoder(Codec) (Encoder, error) { return nil, ErrNotBuilt }

func newAMRDecoder(Codec) (Decoder, error) { return nil, ErrNotBuilt }
