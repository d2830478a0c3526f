package family

import (
	"cmp"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/truncated"
)

// Unranked fills a ranking's Outcome after the last alternative that has a place.
const Unranked = -1

// pairwise is a multinomial probit of any covariance, seen through the variances
// of the differences between its errors, which fix the law of every contrast.
type pairwise interface {
	Family
	Invertible
	Regularised
	Bounded
	// pairVariance is the variance of one alternative's error less another's, at the shape last Set.
	pairVariance(a, b int) float64
	// addPair keeps back a score for that variance, and takeShape turns all such into the shape's.
	addPair(a, b int, score float64)
	takeShape(dShape []float64)
}

// ranked is the probit for rankings. Its Outcome lists the alternatives that
// have a place, best first. A ranking is the event z < 0, where z has an entry
// for each alternative on offer but the best: its utility less that of the one
// ranked just above it or, if it has no place, less that of the last that has.
// A ranking of one is a choice, and the parameters are those of a choice.
type ranked struct {
	pairwise
	alternatives []string
	n            int
	variance     []float64 // n×n, at the shape last Set
	factor       triangle  // of Ω, for Draw
	factored     bool

	below, above   []int // z's entries are U[below] − U[above]
	mu, g, gg, cov []float64
	normal         truncated.Normal
	sampler        *truncated.Sampler
	exact          orthant.Exact
	integrator     orthant.Integrator
}

func newRanked(s Config) (Family, error) {
	choice, err := newMNP(s)
	if err != nil {
		return nil, err
	}
	n := len(s.Alternatives)
	return &ranked{
		pairwise: choice.(pairwise), alternatives: s.Alternatives, n: n, variance: make([]float64, n*n), factor: newTriangle(n - 1),
		mu: make([]float64, n), g: make([]float64, n), gg: make([]float64, n*n), cov: make([]float64, n*n),
	}, nil
}

// firstChoice is the family that predicts which alternative comes first.
func (f *ranked) firstChoice() Family { return f.pairwise }

func (f *ranked) Traits() Traits {
	t := f.pairwise.Traits()
	// An alternative that is never first may well be identified, so the counts of first places say little.
	t.Choice, t.Outcomes, t.Ranked = false, nil, true
	return t
}

func (f *ranked) CheckOutcome(e *Event) *Rejection {
	var placed uint64
	for i, y := range e.Outcome {
		switch {
		case y == Unranked && i > 0:
		case !isIndex(y, f.n) || placed>>int(y)&1 == 1 || i > 0 && e.Outcome[i-1] == Unranked:
			return reject(badOutcome, "the ranking is %v; list the indices of the alternatives, best first and each once, and then %d", e.Outcome, Unranked)
		case !e.Has(int(y)):
			return reject(badOutcome, "%q has a place but is not available; correct the ranking or its availability", f.alternatives[int(y)])
		default:
			placed |= 1 << int(y)
		}
	}
	return nil
}

func (f *ranked) Set(shape []float64) bool {
	if f.factored = false; !f.pairwise.Set(shape) {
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

// covariance is that of U[a] − U[b] and U[c] − U[d].
func (f *ranked) covariance(a, b, c, d int) float64 {
	fromA, fromB := f.variance[a*f.n:], f.variance[b*f.n:]
	return (fromA[d] + fromB[c] - fromA[c] - fromB[d]) / 2
}

// contrast returns z's mean and covariance.
func (f *ranked) contrast(mean []float64, e *Event) (mu, cov []float64) {
	f.below, f.above = f.below[:0], f.above[:0]
	last := int(e.Outcome[0])
	done := e.Absent | 1<<last
	for _, y := range e.Outcome[1:] {
		if y == Unranked {
			break
		}
		f.below, f.above = append(f.below, int(y)), append(f.above, last)
		last, done = int(y), done|1<<int(y)
	}
	for j := range f.n {
		if done>>j&1 == 0 {
			f.below, f.above = append(f.below, j), append(f.above, last)
		}
	}
	d := len(f.below)
	for k, a := range f.below {
		f.mu[k] = mean[a] - mean[f.above[k]]
		for l, c := range f.below[:k+1] {
			v := f.covariance(a, f.above[k], c, f.above[l])
			f.cov[k*d+l], f.cov[l*d+k] = v, v
		}
	}
	return f.mu[:d], f.cov[:d*d]
}

// mapBack is the transpose of contrast. gg is twice the score for z's covariance.
func (f *ranked) mapBack(dMean, dShape []float64) {
	clear(dMean)
	d := len(f.below)
	add := func(a, b int, score float64) {
		if a != b {
			f.addPair(a, b, score)
		}
	}
	for k, a := range f.below {
		b := f.above[k]
		dMean[a] += f.g[k]
		dMean[b] -= f.g[k]
		if len(dShape) == 0 {
			continue
		}
		add(a, b, f.gg[k*d+k]/2)
		for l, c := range f.below[:k] {
			score := f.gg[k*d+l] / 2
			add(a, f.above[l], score)
			add(b, c, score)
			add(a, c, -score)
			add(b, f.above[l], -score)
		}
	}
	f.takeShape(dShape)
}

func (f *ranked) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	mu, cov := f.contrast(mean, e)
	// Ω passed a stricter test, so this can fail only by rounding, which Score survives.
	f.normal.Set(cov, len(mu))
	if f.sampler == nil {
		f.sampler = new(truncated.Sampler)
	}
	f.sampler.Tilt = f.orders(e) > plainOrders
	f.sampler.Score(f.g, f.gg, mu, &f.normal, &r.src, r.draws, &r.effort)
	f.mapBack(dMean, dShape)
}

// plainOrders is the most outcomes among which plain accept-reject looks for the
// observed one. Among more it accepts a few draws, which come and go as θ moves.
// The Hessian's probes were then so rough that a fit of 91 rankings of 6 ended
// 0.6 standard errors from the maximum.
const plainOrders = 64

// orders counts the rankings that are as long as e's, once its contrast is set.
func (f *ranked) orders(e *Event) float64 {
	count, left := 1.0, float64(len(f.below)+1)
	for i := 0; i < f.n && e.Outcome[i] != Unranked; i++ {
		count, left = count*left, left-1
	}
	return count
}

func (f *ranked) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	mu, cov := f.contrast(mean, e)
	d := len(mu)
	if d > orthant.MaxExact || !f.exact.Set(cov, d) {
		return 0, false
	}
	logProb := f.exact.Score(f.g[:d], f.gg[:d*d], mu)
	f.mapBack(dMean, dShape)
	return logProb, true
}

func (f *ranked) LogProb(mean []float64, e *Event) float64 {
	return f.integrator.LogProb(f.contrast(mean, e))
}

// Draw ranks every alternative on offer.
func (f *ranked) Draw(mean []float64, e *Event, r *Random) {
	d := f.n - 1
	if !f.factored {
		for j := range d {
			for k := range d {
				f.cov[j*d+k] = f.covariance(j+1, 0, k+1, 0)
			}
		}
		f.factor.factor(f.cov[:d*d])
		f.factored = true
	}
	utility, order := f.mu, e.Outcome[:0]
	drawUtilities(utility, mean, f.g, f.factor.row, r)
	for j := range f.n {
		if e.Has(j) {
			order = append(order, float64(j))
		}
	}
	slices.SortFunc(order, func(a, b float64) int { return cmp.Compare(utility[int(b)], utility[int(a)]) })
	for i := len(order); i < f.n; i++ {
		e.Outcome[i] = Unranked
	}
}

func (f *fullMNP) pairVariance(a, b int) float64 { return f.variance[a*f.n+b] }

func (f *fullMNP) addPair(a, b int, score float64) { f.dPairs[f.pair[a*f.n+b]] += score }

func (f *structuredMNP) pairVariance(a, b int) float64 { return f.errors.covariance(a, a, b) }

func (f *structuredMNP) addPair(a, b int, score float64) {
	e, d := f.errors, f.dErrors
	d.sd[a] += 2 * e.sd[a] * score
	d.sd[b] += 2 * e.sd[b] * score
	for l := 0; l < len(e.loadings); l += f.n {
		slope := 2 * (e.loadings[l+a] - e.loadings[l+b]) * score
		d.loadings[l+a] += slope
		d.loadings[l+b] -= slope
	}
}
