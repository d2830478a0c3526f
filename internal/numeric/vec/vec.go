// Package vec holds the vector kernels. Most are in float32: normal numbers,
// accept-reject proposals, the sums that make a score of the accepted ones, and
// quadratures. Two are in float64, for the estimator's matrices.
//
// Each kernel exists for AVX-512, for AVX2, for NEON and in Go. The three in
// assembly are generated from one description in gen, and agree to the bit, but
// for the sign and payload of a NaN. The one in Go uses the same random bits and
// formulas, and agrees with them to rounding.
//
// The widest kernel that the processor supports is used, unless the variable
// SAUSS_KERNEL (avx2 or go) or the build tag noasm narrows the choice.
package vec

import (
	"os"
	"strings"
)

//go:generate go run -C gen .

const (
	// MaxDim is the most coordinates that a normal vector can have.
	MaxDim = 64

	lanes     = 16        // the numbers in a vector, whatever the registers' width
	roundSize = 2 * lanes // the proposals in a round: Box-Muller's cosines, then its sines
)

type vector = [lanes]float32

// kernel is an implementation of the routines.
type kernel int

const (
	pureGo kernel = iota
	neon
	avx2
	avx512
)

func (k kernel) String() string { return [...]string{"go", "neon", "avx2", "avx512"}[k] }

var active = narrow(supported(), os.Getenv("SAUSS_KERNEL"))

// narrow returns the kernel with the given name, or else the widest. The
// kernels to choose from come narrowest first.
func narrow(kernels []kernel, name string) kernel {
	for _, k := range kernels {
		if strings.EqualFold(k.String(), name) {
			return k
		}
	}
	return kernels[len(kernels)-1]
}

// Kernel names the kernel in use: avx512, avx2, neon or go.
func Kernel() string { return active.String() }

// Prefetch asks the processor to start loading x into its cache.
func Prefetch(x []float64) { prefetch(x) }

func prefetchGo([]float64) {}

// roundUp returns the least multiple of unit, a power of two, that holds n.
func roundUp(n, unit int) int { return (n + unit - 1) &^ (unit - 1) }

// zeroed returns n zeros, in buffer if they fit.
func zeroed(buffer []float32, n int) []float32 {
	if cap(buffer) < n {
		return make([]float32, n)
	}
	clear(buffer[:n])
	return buffer[:n]
}
