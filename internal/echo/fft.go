package echo

import (
	"math"
	"math/bits"
	"math/cmplx"
	"sync"
)

// turns holds half a circle of the largest transform's roots of unity.
var turns = sync.OnceValue(func() []complex64 {
	roots := make([]complex64, searchSize/2)
	for i := range roots {
		roots[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(i)/searchSize))
	}
	return roots
})

// fft transforms in place. The length is a power of two up to searchSize. The
// inverse, but for its scale, is the conjugate of the transform of the conjugate.
//
// The race detector is kept out of this loop, where it would take most of a test's time.
//
//go:norace
func fft(z []complex128) {
	shift := 32 - bits.TrailingZeros(uint(len(z)))
	for i := range z {
		if j := int(bits.Reverse32(uint32(i)) >> shift); i < j {
			z[i], z[j] = z[j], z[i]
		}
	}
	roots := turns()
	for half := 1; half < len(z); half *= 2 {
		stride := len(roots) / half
		for start := 0; start < len(z); start += 2 * half {
			low, high := z[start:][:half], z[start+half:][:half]
			for k, a := range low {
				b := high[k] * complex128(roots[k*stride])
				low[k], high[k] = a+b, a-b
			}
		}
	}
}

// split returns bin k of two real signals that were transformed together, one as
// the real part and one as the imaginary part.
func split(z []complex128, k int) (first, second complex128) {
	a, b := z[k], cmplx.Conj(z[(len(z)-k)%len(z)])
	return (a + b) * 0.5, (a - b) * -0.5i
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

func scale(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// hann is the raised cosine at sample i of n.
func hann(i, n int) float64 {
	return 0.5 - 0.5*float64(real(turns()[min(min(i, n-i)*searchSize/n, searchSize/2-1)]))
}
