package vec

import "math"

// The routines of this file take lists of vectors, with a node of a quadrature
// or a proposal in each lane. They do nothing if a list is empty.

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

// AddLogCDFs adds log Φ of each vector of a to sum, and replaces it with φ/Φ. Its errors
// are those of [LogCDF], but both results are 0 above 6.5, where they are under 3e-10.
func AddLogCDFs(sum *Vector, a []Vector) {
	if len(a) > 0 {
		addLogCDFs(sum, a)
	}
}

// Densities replaces each x of v with exp(x − top)/√(2π), for a top that no x exceeds.
// It holds the exponent above −30, so that products with the result are not subnormal.
func Densities(v *Vector, top float32) { densities(v, top) }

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

func addLogCDFsGo(sum *Vector, a []Vector) {
	var logCDF Vector
	for i := range a {
		for lane, x := range &a[i] {
			if x > weightedLimit {
				a[i][lane] = math.MaxFloat32
			}
		}
		logCDFGo(logCDF[:], a[i][:], a[i][:])
		addScaled(sum[:], 1, logCDF[:])
	}
}

func densitiesGo(v *Vector, top float32) {
	for i, x := range v {
		if x -= top; !(x > leastExponent) {
			x = leastExponent
		}
		v[i] = power(x * math.Log2E)
	}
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
