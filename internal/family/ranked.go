package family

import (
	"cmp"
	"slices"
)

// Unranked fills a ranking's Outcome after the last alternative that has a place.
const Unranked = -1

// ranked is the probit for rankings. Its Outcome lists the alternatives that have
// a place, best first. A ranking of one is a choice, and the parameters are those of a choice.
type ranked struct {
	*ordering
	alternatives []string
	factor       triangle // of Ω, for Draw
	factored     bool
	z            contrasts
	work         []float64
}

func newRanked(s Config) (Family, error) {
	choice, err := newMNP(s)
	if err != nil {
		return nil, err
	}
	n := len(s.Alternatives)
	return &ranked{
		ordering: newOrdering(choice.(pairwise), n, true), alternatives: s.Alternatives, factor: newTriangle(n - 1), work: make([]float64, n*n),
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
	f.factored = false
	return f.ordering.Set(shape)
}

func (f *ranked) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	z := f.contrast(&f.z, mean, e)
	f.simulate(z.prepare(), r)
	f.mapBack(dMean, dShape, z)
}

func (f *ranked) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	z := f.contrast(&f.z, mean, e)
	if !z.integrable() {
		return 0, false
	}
	logProb := z.exact.Score(z.g, z.gg, z.mu)
	f.mapBack(dMean, dShape, z)
	return logProb, true
}

func (f *ranked) LogProb(mean []float64, e *Event) float64 {
	z := f.contrast(&f.z, mean, e)
	return f.integrator.LogProb(z.mu, z.cov)
}

// Draw ranks every alternative on offer.
func (f *ranked) Draw(mean []float64, e *Event, r *Random) {
	d := f.n - 1
	if !f.factored {
		for j := range d {
			for k := range d {
				f.work[j*d+k] = f.covariance(j+1, 0, k+1, 0)
			}
		}
		f.factor.factor(f.work[:d*d])
		f.factored = true
	}
	utility, order := f.work[:f.n], e.Outcome[:0]
	drawUtilities(utility, mean, f.work[f.n:], f.factor.row, r)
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
