// Package hessian estimates the log-likelihood's Hessian from scores.
//
// The scores' outer product is free and precise, but equals the Hessian only
// when the model is right. Probes measure the observed Hessian itself, by
// finite differences on a sample of the events, and overrule the outer product
// as far as they clearly differ from it.
package hessian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Evidence is what has been gathered on the Hessian. Each matrix is, or
// estimates, a sum over all the events.
type Evidence struct {
	// Outer is the scores' outer product, and Noise the part of it that is
	// simulation noise. Only their lower triangles are kept up.
	Outer, Noise sym.Matrix
	Probed       Sums
}

// Sums adds up probes. Sums[0] is their estimate of the negative Hessian. The
// others add up the same probes with random signs, so each is a sample of its error.
type Sums []sym.Matrix

// NewSums returns the sums of no probes.
func NewSums(p *problem.Problem) Sums {
	s := make(Sums, min(max(fewestWeights, sampledRows/p.Size), mostWeights))
	for i := range s {
		s[i] = p.Matrix()
	}
	return s
}

// Clone returns a copy.
func (s Sums) Clone() Sums {
	c := make(Sums, len(s))
	for i := range s {
		c[i] = s[i].Clone()
	}
	return c
}

// Clone returns a copy.
func (e Evidence) Clone() Evidence {
	return Evidence{e.Outer.Clone(), e.Noise.Clone(), e.Probed.Clone()}
}

// AddSlopes adds probes taken along the whitened directions of metric.
func (e Evidence) AddSlopes(slopes Sums, metric *sym.Factor) {
	for i, sum := range e.Probed {
		hessian := sym.Mul(metric.Lower, slopes[i])
		hessian.Symmetrize()
		sum.Add(1, hessian)
	}
}

// Coverage says which of the events were probed.
type Coverage int

// The coverages.
const (
	Unprobed Coverage = iota
	Sampled
	Complete
)

// Estimate is the conclusion drawn from Evidence.
type Estimate struct {
	// Matrix is the negative Hessian, the prior's included.
	Matrix sym.Matrix
	// WorstNoise and MeanNoise are the shares of the score's variance that are
	// simulation noise, in the worst direction and on average.
	WorstNoise, MeanNoise float64
	// Misspecified is true when the Hessian clearly differs from the outer product.
	Misspecified bool
	// Least is the Hessian's smallest share of the outer product, in any direction.
	Least float64
}

// FromOuter returns the negative Hessian of a model that is right: the outer
// product plus the prior's curvature, with none for the frozen coordinates.
func FromOuter(outer, prior sym.Matrix, frozen []int) sym.Matrix {
	sum := outer.Mirrored().Plus(1, prior)
	for _, i := range frozen {
		sum.Clear(i)
	}
	return sum
}

// Estimate starts from [FromOuter], takes out the simulation noise, and moves toward the probes.
func (e Evidence) Estimate(prior sym.Matrix, frozen []int, probed Coverage) Estimate {
	base := FromOuter(e.Outer, prior, frozen)
	if probed == Unprobed {
		return Estimate{Matrix: base, Least: 1}
	}
	metric := sym.Factorize(base)
	noise := sym.Eigen(sym.Sandwich(metric.Whiten, e.Noise.Mirrored()))
	a := Estimate{WorstNoise: noise.Largest(), MeanNoise: floats.Sum(noise.Values) / float64(len(noise.Values))}

	expected := noise.Map(func(share float64) float64 { return max(1-share, Flat) })
	observed := sym.Sandwich(metric.Whiten, e.Probed[0].Plus(1, prior))
	for _, i := range metric.Dropped {
		*observed.Diag(i) = *expected.Diag(i)
	}
	if probed == Sampled {
		gap, belief := shrink(observed.Plus(-1, expected), e.Probed[1:], metric)
		observed, a.Misspecified = expected.Plus(1, gap), belief > clearBelief
	}
	spectrum := sym.Eigen(observed)
	a.Least = floats.Min(spectrum.Values)
	a.Matrix = sym.Sandwich(metric.Lower, spectrum.Map(func(v float64) float64 { return max(v, Flat) }))
	return a
}

// shrink returns the part of a whitened gap that stands out from the samples of
// its error, either as a whole or in single eigenvalues, after James and Stein.
// belief is the share of the whole that is kept.
func shrink(gap sym.Matrix, errors Sums, metric *sym.Factor) (kept sym.Matrix, belief float64) {
	squared, share := gap.Zero(), 1/float64(len(errors))
	var total float64
	for _, e := range errors {
		e = sym.Sandwich(metric.Whiten, e)
		squared.Add(share, sym.Mul(e, e))
		total += share * floats.Dot(e.Data, e.Data)
	}
	// A random symmetric matrix's eigenvalues end at about twice their root mean square.
	edge := 2 * math.Sqrt(max(0, sym.Eigen(squared).Largest()))
	belief = max(0, 1-shrinkage*total/max(floats.Dot(gap.Data, gap.Data), 1e-300))
	kept = sym.Eigen(gap).Map(func(d float64) float64 {
		// A ratio is shrunk in its logarithm, so that a small one stays precise.
		return math.Pow(max(1+d, Flat/2), max(belief, 1-math.Pow(edge/(math.Abs(d)+1e-100), edgePower))) - 1
	})
	// Noise in a matrix swells its inverse by about the noise's square.
	kept.Add(belief*belief, squared)
	return kept, belief
}
