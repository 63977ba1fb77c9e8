package voice

import "encoding/binary"

const (
	// A frame is suspect if it is this many times rougher than when it is read
	// from its second byte, and so many of them mean that a byte was lost.
	roughnessRatio = 4
	suspectFrames  = 3
)

// alignment notices that a stream of 16-bit samples has lost a byte. Low bytes
// then stand as high ones, and any sound becomes loud noise.
type alignment struct{ suspect int }

// lost judges the next frame. Once it returns true, the caller skips a byte.
func (a *alignment) lost(pcm []byte) bool {
	asIs, shifted := roughness(pcm), roughness(pcm[1:])
	switch {
	case asIs > roughnessRatio*shifted && !coarse(pcm):
		a.suspect++
	case asIs < shifted:
		a.suspect = 0
	}
	if a.suspect < suspectFrames {
		return false
	}
	a.suspect = 0
	return true
}

// roughness sums the steps from each sample to the next.
func roughness(pcm []byte) int {
	sum := 0
	for ; len(pcm) >= 4; pcm = pcm[2:] {
		step := int(int16(binary.LittleEndian.Uint16(pcm[2:]))) - int(int16(binary.LittleEndian.Uint16(pcm)))
		sum += max(step, -step)
	}
	return sum
}

// coarse reports that the low bytes are all alike, as in sound that once had
// eight bits. It looks smoother when shifted, though it is right as it is.
func coarse(pcm []byte) bool {
	for i := 2; i < len(pcm); i += 2 {
		if pcm[i] != pcm[0] {
			return false
		}
	}
	return true
}
