package wav

import "encoding/binary"

// AppendPCM appends samples to dst as raw 16-bit little-endian sound.
func AppendPCM(dst []byte, samples []int16) []byte {
	for _, s := range samples {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(s))
	}
	return dst
}

// AppendSamples appends raw 16-bit little-endian sound to dst. An odd last byte
// is ignored.
func AppendSamples(dst []int16, pcm []byte) []int16 {
	for ; len(pcm) >= 2; pcm = pcm[2:] {
		dst = append(dst, int16(binary.LittleEndian.Uint16(pcm)))
	}
	return dst
}
