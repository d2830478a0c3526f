package vec

import (
	"math"
	"slices"
)

// The routines of this file take lists of vectors, with a node of a quadrature
// or a proposal in each lane. Combine and Dots do nothing if a list is empty.

// Lanes is the length of a Vector.
const Lanes = lanes

// Vector has a number for each lane.
type Vector = vector

// Combine overwrites each vector of dst with a sum of src's, weighted by its own row of scalars.
func Combine(dst []Vector, scalars []float32, src []Vector) {
	if n := len(dst) * len(src); n > 0 {
		combine(dst, scalars[:n], src)
	}
}

// FillStrip evaluates φ(x)·∏Φ(a) at the nodes x = from + step·lane. Each a is offset + slope·x,
// and limits has those two for each of one or more. It writes the vectors 1, x and each φ(a)/Φ(a)
// to strip, and −x²/2 + Σ log Φ(a) to logWeights. It returns the greatest of the latter.
//
// Its errors are those of [LogCDF], but both results are 0 above 6.5, where they are under 3e-10.
func FillStrip(logWeights *Vector, strip []Vector, limits []float32, from, step float32) (top float32) {
	_ = limits[1]
	return fillStrip(logWeights, strip[:2+len(limits)/2], limits, from, step)
}

// Densities replaces each x of v with exp(x − top)/√(2π), for a top that no x exceeds, and returns
// their sum. It holds the exponent above −30, so that products with the result are not subnormal.
func Densities(v *Vector, top float32) (sum float32) { return densities(v, top) }

// Dots overwrites dst, which has a row for each vector of a and a column for each of b,
// with the sums over the lanes of their products with w.
func Dots(dst []float32, a, b []Vector, w *Vector) {
	if n := len(a) * len(b); n > 0 {
		dots(dst[:n], a, b, w)
	}
}

func combineGo(dst []Vector, scalars []float32, src []Vector) {
	for i := range dst {
		dst[i] = Vector{}
		for k := range src {
			addScaled(dst[i][:], scalars[i*len(src)+k], src[k][:])
		}
	}
}

func fillStripGo(logWeights *Vector, strip []Vector, limits []float32, from, step float32) float32 {
	for lane := range logWeights {
		x := from + step*float32(lane)
		strip[0][lane], strip[1][lane], logWeights[lane] = 1, x, -x*x/2
	}
	var logCDF Vector
	for i := range strip[2:] {
		a := &strip[2+i]
		for lane, x := range &strip[1] {
			if a[lane] = limits[2*i] + limits[2*i+1]*x; a[lane] > weightedLimit {
				a[lane] = math.MaxFloat32
			}
		}
		logCDFGo(logCDF[:], a[:], a[:])
		addScaled(logWeights[:], 1, logCDF[:])
	}
	return slices.Max(logWeights[:])
}

func densitiesGo(v *Vector, top float32) (sum float32) {
	for i, x := range v {
		if x -= top; !(x > leastExponent) {
			x = leastExponent
		}
		v[i] = power(x * math.Log2E)
		sum += v[i]
	}
	return sum
}

func dotsGo(dst []float32, a, b []Vector, w *Vector) {
	var weighted Vector
	for i := range a {
		for lane, x := range &a[i] {
			weighted[lane] = x * w[lane]
		}
		for k := range b {
			dst[i*len(b)+k] = dot(weighted[:], b[k][:])
		}
	}
}
