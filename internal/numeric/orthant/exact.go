// Package orthant works with the event z < 0, where z ~ N(μ, S): its
// probability P, the derivatives of P, and draws of z given the event.
//
// Matrices are row-major slices of length d×d. The zero value of each type is
// ready for use, grows to the largest d that it meets, and then allocates
// nothing. None is safe for concurrent use.
package orthant

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// MaxExact is the most dimensions that [Exact] takes.
const MaxExact = 3

// ordinary is the least probability that is taken from Plackett's identity,
// whose error is absolute.
const ordinary = 1e-6

// Exact computes log P and its derivatives by quadrature, to a relative error
// in P of about 1e-9 or less at any depth of tail. Set does the work that
// depends only on S, so keep an Exact for each S that recurs.
type Exact struct {
	// Rough, if true at Set, makes Score far quicker in three dimensions, and precise to about 1e-6.
	Rough bool

	d       int
	inverse [3]float64 // of each standard deviation
	two     bivariate
	// With Rough, three is set only when a small probability needs it, and is stale until then.
	three trivariate
	quick quickTrivariate
	stale bool
}

// Set fixes the d×d covariance s, for d from 0 to MaxExact, and reports
// whether it is positive definite.
func (e *Exact) Set(s []float64, d int) bool {
	e.d = d
	for i := range d {
		v := s[i*d+i]
		if !(v > 0 && v <= math.MaxFloat64) {
			return false
		}
		e.inverse[i] = 1 / math.Sqrt(v)
	}
	correlation := func(i, j int) float64 { return s[i*d+j] * e.inverse[i] * e.inverse[j] }
	switch d {
	case 2:
		return e.two.set(correlation(1, 0), precise)
	case 3:
		r := [3]float64{correlation(2, 1), correlation(2, 0), correlation(1, 0)}
		if e.stale = e.Rough; e.Rough {
			return e.quick.set(r)
		}
		return e.three.set(r, precise)
	}
	return true
}

func (e *Exact) preciseThree() *trivariate {
	if e.stale {
		e.stale = !e.three.set(e.quick.source.r, precise)
	}
	return &e.three
}

func (e *Exact) slopesOfThree(h [3]float64) (slopes, [3]float64) {
	if e.Rough {
		if s, ok := e.quick.slopes(h); ok {
			return s, e.quick.source.r
		}
	}
	t := e.preciseThree()
	return t.slopes(h), t.r
}

// limits standardises the event to x < h, with x of unit variances.
func (e *Exact) limits(mu []float64) (h [3]float64) {
	const largest = 1e100 // whose square, over a tiny determinant, is still finite
	for i := range e.d {
		if h[i] = -mu[i] * e.inverse[i]; math.Abs(h[i]) > largest {
			h[i] = math.Copysign(largest, h[i])
		}
	}
	return h
}

// LogProb returns log P.
func (e *Exact) LogProb(mu []float64) float64 {
	h := e.limits(mu)
	switch e.d {
	case 1:
		return normal.LogCDF(h[0])
	case 2:
		return e.two.logCDF(h[0], h[1])
	case 3:
		return e.preciseThree().logCDF(h)
	}
	return 0
}

// slopes holds log P and the derivatives of P by the limits h, divided by P.
type slopes struct {
	logP  float64
	first [3]float64
	mixed [3]float64 // entry k is by the two limits other than k
}

// Score returns log P, and overwrites g with ∂log P/∂μ and the d×d matrix gg
// with (∂²P/∂μ∂μ′)/P. The score for S is gg/2, with S's entries taken as
// separate variables.
func (e *Exact) Score(g, gg, mu []float64) (logProb float64) {
	h, d := e.limits(mu), e.d
	var s slopes
	var r [3]float64
	switch d {
	case 1:
		s.logP, s.first[0] = normal.LogCDF(h[0]), normal.Mills(h[0])
	case 2:
		s, r[2] = e.two.slopes(h[0], h[1]), e.two.r
	case 3:
		s, r = e.slopesOfThree(h)
	}
	for i := range d {
		g[i] = -s.first[i] * e.inverse[i]
		// P does not change when a variable and its limit are scaled together.
		own := -h[i] * s.first[i]
		for j := range d {
			if j != i {
				own -= r[3-i-j] * s.mixed[3-i-j]
				gg[i*d+j] = s.mixed[3-i-j] * (e.inverse[i] * e.inverse[j])
			}
		}
		gg[i*d+i] = own * e.inverse[i] * e.inverse[i]
	}
	return s.logP
}
