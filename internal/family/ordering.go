package family

import (
	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/truncated"
)

// ordering scores a choice or a ranking under any covariance, from nothing but
// the event in hand. The families of plain choices are quicker, as they keep
// what recurs between events.
type ordering struct {
	pairwise
	// n is the number of alternatives, or 0 if they are unlabelled offers.
	n int
	// ranks is false if only the first place of an outcome counts.
	ranks    bool
	variance []float64 // n×n, at the shape last Set

	sampler    *truncated.Sampler
	integrator orthant.Integrator
}

// contrasts is an outcome as the event z < 0. z has an entry for each alternative
// on offer but the best: its utility less that of the one ranked just above it
// or, if it has no place, less that of the last that has.
type contrasts struct {
	below, above []int // z's entries are U[below] − U[above]
	mu, cov      []float64
	// g is the score for mu, and gg twice that for cov.
	g, gg []float64
	// orders counts the outcomes that are as long as this one.
	orders float64
	ranked bool

	normal truncated.Normal
	exact  orthant.Exact
}

func newOrdering(errors pairwise, n int, ranks bool) *ordering {
	return &ordering{pairwise: errors, n: n, ranks: ranks, variance: make([]float64, n*n)}
}

func (f *ordering) Set(shape []float64) bool {
	if !f.pairwise.Set(shape) {
		return false
	}
	for a := range f.n {
		for b := range a {
			v := f.pairVariance(a, b)
			f.variance[a*f.n+b], f.variance[b*f.n+a] = v, v
		}
	}
	return true
}

// covariance is that of the errors in U[a] − U[b] and U[c] − U[d].
func (f *ordering) covariance(a, b, c, d int) float64 {
	switch {
	case f.n > 0:
		fromA, fromB := f.variance[a*f.n:], f.variance[b*f.n:]
		return (fromA[d] + fromB[c] - fromA[c] - fromB[d]) / 2
	case a == c: // unlabelled offers are only chosen, so b is d
		return 1
	}
	return 0.5
}

// locate fills in z for an event, as far as its mean.
func (f *ordering) locate(z *contrasts, mean []float64, e *Event) {
	z.below, z.above, z.mu = z.below[:0], z.above[:0], z.mu[:0]
	last := int(e.Outcome[0])
	add := func(row int) {
		z.below, z.above, z.mu = append(z.below, row), append(z.above, last), append(z.mu, mean[row]-mean[last])
	}
	done := e.Absent | 1<<last
	for _, y := range e.Outcome[1:] {
		if !f.ranks || y == Unranked {
			break
		}
		add(int(y))
		last, done = int(y), done|1<<int(y)
	}
	places := 1 + len(z.mu)
	for row, m := range mean {
		if done>>row&1 == 0 && row != last && onOffer(m) {
			add(row)
		}
	}
	z.g, z.orders, z.ranked = Sized(z.g, len(z.mu)), 1, places > 1
	for i := range places {
		z.orders *= float64(len(z.mu) + 1 - i)
	}
}

// cover gives a located z the errors' covariance.
func (f *ordering) cover(z *contrasts) {
	d := len(z.mu)
	z.cov, z.gg = Sized(z.cov, d*d), Sized(z.gg, d*d)
	for k, a := range z.below {
		for l, c := range z.below[:k+1] {
			v := f.covariance(a, z.above[k], c, z.above[l])
			z.cov[k*d+l], z.cov[l*d+k] = v, v
		}
	}
}

func (f *ordering) contrast(z *contrasts, mean []float64, e *Event) *contrasts {
	f.locate(z, mean, e)
	f.cover(z)
	return z
}

// integrable prepares z.exact, and reports whether that is possible.
func (z *contrasts) integrable() bool {
	return len(z.mu) <= orthant.MaxExact && z.exact.Set(z.cov, len(z.mu))
}

// prepare factors z's covariance for simulate. The errors' passed a stricter
// test, so that can fail only by rounding, which the sampler survives.
func (z *contrasts) prepare() *contrasts {
	z.normal.Set(z.cov, len(z.mu))
	return z
}

// plainOrders is the most outcomes among which plain accept-reject looks for the
// observed one. Among more it accepts a few draws, which come and go as θ moves.
// The Hessian's probes were then so rough that a fit of 91 rankings of 6 ended
// 0.6 standard errors from the maximum.
const plainOrders = 64

// simulate overwrites the scores in a prepared z.
func (f *ordering) simulate(z *contrasts, r *Random) {
	if f.sampler == nil {
		f.sampler = new(truncated.Sampler)
	}
	f.sampler.Tilt = z.orders > plainOrders
	f.sampler.Score(z.g, z.gg, z.mu, &z.normal, &r.src, r.draws, &r.effort)
}

// mapBack is the transpose of contrast.
func (f *ordering) mapBack(dMean, dShape []float64, z *contrasts) {
	z.toRows(dMean)
	if len(dShape) > 0 {
		f.addPairs(z)
	}
	f.takeShape(dShape)
}

// toRows overwrites dMean with the score for each row's mean.
func (z *contrasts) toRows(dMean []float64) {
	clear(dMean)
	for k, g := range z.g {
		dMean[z.below[k]] += g
		dMean[z.above[k]] -= g
	}
}

// addPairs keeps back z's score for the errors.
func (f *ordering) addPairs(z *contrasts) {
	d := len(z.below)
	add := func(a, b int, score float64) {
		if a != b {
			f.addPair(a, b, score)
		}
	}
	for k, a := range z.below {
		b := z.above[k]
		add(a, b, z.gg[k*d+k]/2)
		for l, c := range z.below[:k] {
			score := z.gg[k*d+l] / 2
			add(a, z.above[l], score)
			add(b, c, score)
			add(a, c, -score)
			add(b, z.above[l], -score)
		}
	}
}
