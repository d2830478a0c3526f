package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// curvature gathers the evidence on the log-likelihood's Hessian. Each matrix
// is, or estimates, a sum over all the events of a stage.
//
// The scores' outer product is free and precise, but equals the Hessian only
// when the model is right. Probes measure the observed Hessian itself, by
// finite differences on a sample of the events, and overrule the outer product
// as far as they clearly differ from it.
type curvature struct {
	// Outer is the scores' outer product, and Noise the part of it that is
	// simulation noise. Only their lower triangles are kept up.
	Outer sym.Matrix `msgpack:"outer"`
	Noise sym.Matrix `msgpack:"noise"`
	// Probed[0] is the probes' estimate of the negative Hessian. The others add
	// up the same probes with random signs, so each is a sample of its error.
	Probed matrices `msgpack:"probed"`
}

// matrices has a matrix for each of a probe's weights.
type matrices []sym.Matrix

// mostWeights is the most weights that a probe has.
const mostWeights = 6

// newMatrices returns zero matrices. A large one shows its error in one sample.
func (s *shape) newMatrices() matrices {
	m := make(matrices, min(max(2, 200/s.size), mostWeights))
	for i := range m {
		m[i] = s.matrix()
	}
	return m
}

func (m matrices) clone() matrices {
	c := make(matrices, len(m))
	for i := range m {
		c[i] = m[i].Clone()
	}
	return c
}

func (c curvature) clone() curvature {
	return curvature{c.Outer.Clone(), c.Noise.Clone(), c.Probed.clone()}
}

// addSlopes adds probes taken along the whitened directions of metric.
func (c curvature) addSlopes(slopes matrices, metric *sym.Factor) {
	for i, sum := range c.Probed {
		hessian := sym.Mul(metric.Lower, slopes[i])
		hessian.Symmetrize()
		sum.Add(1, hessian)
	}
}

// trust says how far the probes are believed.
type trust int

const (
	unprobed trust = iota // there are none
	sampled               // they are from a sample of the events
	complete              // every event was probed
)

// assessment is the conclusion drawn from a curvature.
type assessment struct {
	// bread is the negative Hessian, the prior's included.
	bread sym.Matrix
	// worstNoise and meanNoise are the shares of the score's variance that are
	// simulation noise, in the worst direction and on average.
	worstNoise, meanNoise float64
	// misspecified is true when the Hessian clearly differs from the outer product.
	misspecified bool
	// least is the Hessian's smallest share of the outer product, in any direction.
	least float64
}

// flat is the least share of the outer product that a Hessian is allowed.
const flat = 0.02

// assess estimates the Hessian. prior is the prior's curvature, and the frozen
// coordinates get none.
func (c curvature) assess(prior sym.Matrix, frozen []int, t trust) assessment {
	base := c.Outer.Mirrored().Plus(1, prior)
	for _, i := range frozen {
		base.Clear(i)
	}
	if t == unprobed {
		return assessment{bread: base, least: 1}
	}
	metric := sym.Factorize(base)
	noise := sym.Eigen(sym.Sandwich(metric.Whiten, c.Noise.Mirrored()))
	a := assessment{worstNoise: noise.Largest(), meanNoise: floats.Sum(noise.Values) / float64(len(noise.Values))}

	expected := noise.Map(func(share float64) float64 { return max(1-share, flat) })
	observed := sym.Sandwich(metric.Whiten, c.Probed[0].Plus(1, prior))
	for _, i := range metric.Dropped {
		*observed.Diag(i) = *expected.Diag(i)
	}
	if t == sampled {
		gap, belief := shrink(observed.Plus(-1, expected), c.Probed[1:], metric)
		observed, a.misspecified = expected.Plus(1, gap), belief > 0.5
	}
	spectrum := sym.Eigen(observed)
	a.least = floats.Min(spectrum.Values)
	a.bread = sym.Sandwich(metric.Lower, spectrum.Map(func(v float64) float64 { return max(v, flat) }))
	return a
}

// shrink returns the part of a whitened gap that stands out from the samples of
// its error, either as a whole or in single eigenvalues, after James and Stein.
// belief is the share of the whole that is kept.
func shrink(gap sym.Matrix, errors matrices, metric *sym.Factor) (kept sym.Matrix, belief float64) {
	squared, share := gap.Zero(), 1/float64(len(errors))
	var total float64
	for _, e := range errors {
		e = sym.Sandwich(metric.Whiten, e)
		squared.Add(share, sym.Mul(e, e))
		total += share * floats.Dot(e.Data, e.Data)
	}
	// A random symmetric matrix's eigenvalues end at about twice their root mean square.
	edge := 2 * math.Sqrt(max(0, sym.Eigen(squared).Largest()))
	belief = max(0, 1-2*total/max(floats.Dot(gap.Data, gap.Data), 1e-300))
	kept = sym.Eigen(gap).Map(func(d float64) float64 {
		// A ratio is shrunk in its logarithm, so that a small one stays precise.
		return math.Pow(max(1+d, flat/2), max(belief, 1-math.Pow(edge/(math.Abs(d)+1e-100), 4))) - 1
	})
	// Noise in a matrix swells its inverse by about the noise's square.
	kept.Add(belief*belief, squared)
	return kept, belief
}
