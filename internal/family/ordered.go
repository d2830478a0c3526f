package family

import (
	"errors"
	"math"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// ordered is the ordered probit: P(y ≤ k) = Φ(cut:k − mean), counting levels
// from 1. The shape is the cuts themselves, in which the log-likelihood is concave.
type ordered struct {
	outcome string
	labels  []string
	levels  int
	bounds  []float64 // −Inf, the cuts, +Inf
}

func newOrdered(spec Config) (Family, error) {
	n := len(spec.Levels)
	switch {
	case n < 2:
		return nil, refuse("levels", "an ordered outcome needs them; list its values from lowest to highest, as in levels: [low, middle, high]")
	case spec.Intercepts:
		return nil, refuse("intercepts", "an ordered model's cuts take the place of an intercept, so both cannot be estimated; remove this key")
	}
	o := &ordered{outcome: spec.Outcome, labels: spec.Levels, levels: n, bounds: make([]float64, n+1)}
	o.bounds[0], o.bounds[n] = math.Inf(-1), math.Inf(1)
	return o, nil
}

func (o *ordered) Traits() Traits { return Traits{Outcomes: o.labels, Simpler: SimplerModel} }

func (o *ordered) Names() []string {
	names := make([]string, o.levels-1)
	for k := range names {
		names[k] = "cut:" + strconv.Itoa(k+1)
	}
	return names
}

// Start matches the levels' shares. Half an event is added to each, so that
// the cuts are finite and apart when a level has not been seen.
func (o *ordered) Start(events []Event) []float64 {
	counts := make([]float64, o.levels)
	for i := range events {
		counts[int(events[i].Outcome[0])]++
	}
	cuts, below := counts[:o.levels-1], 0.0
	for k, count := range cuts {
		below += count + 0.5
		cuts[k] = normal.Quantile(below / (float64(len(events)) + 0.5*float64(o.levels)))
	}
	return cuts
}

func (*ordered) Natural(dst, shape []float64) float64 {
	copy(dst, shape)
	return 1
}

func (*ordered) Working(shape, natural []float64) (float64, error) {
	if !increasing(natural) {
		return 0, errors.New("the cuts are out of order; give each a value above the one before")
	}
	copy(shape, natural)
	return 1, nil
}

func increasing(cuts []float64) bool {
	last := -MaxValue
	for _, cut := range cuts {
		if !(cut > last) {
			return false
		}
		last = cut
	}
	return last < MaxValue
}

func (o *ordered) Set(shape []float64) bool {
	copy(o.bounds[1:], shape)
	return increasing(shape)
}

// LogPrior keeps apart the cuts on either side of a level that has not been seen.
// It depends only on the gaps, so the variables' origins do not matter.
func (o *ordered) LogPrior(grad []float64) (value float64) {
	clear(grad)
	weight := 1 / float64(o.levels)
	for k := 1; k < len(grad); k++ {
		gap := o.bounds[k+1] - o.bounds[k]
		value += weight * math.Log(-math.Expm1(-gap))
		slope := weight / math.Expm1(gap)
		grad[k] += slope
		grad[k-1] -= slope
	}
	return value
}

func (o *ordered) CheckOutcome(e *Event) *Rejection {
	return checkLevel(o.outcome, e.Outcome[0], o.levels)
}

func (o *ordered) Score(dMean, dShape, mean []float64, e *Event, _ *Random) {
	o.ExactScore(dMean, dShape, mean, e)
}

func (o *ordered) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	y := int(e.Outcome[0])
	logProb, dLower, dUpper := o.interval(y, mean[0])
	clear(dShape)
	if y > 0 {
		dShape[y-1] = dLower
	}
	if y < len(dShape) {
		dShape[y] = dUpper
	}
	dMean[0] = -dLower - dUpper
	return logProb, true
}

func (o *ordered) interval(y int, mean float64) (logProb, dLower, dUpper float64) {
	lower, upper := o.bounds[y]-mean, o.bounds[y+1]-mean
	if lower == upper { // a huge mean has rounded the gap away
		upper = math.Nextafter(upper, math.Inf(1))
	}
	return normal.Interval(lower, upper)
}

func (o *ordered) LogProb(mean []float64, e *Event) float64 {
	logProb, _, _ := o.interval(int(e.Outcome[0]), mean[0])
	return logProb
}

func (o *ordered) Draw(mean []float64, e *Event, r *Random) {
	latent, y := mean[0]+r.Normal(), 0
	for latent > o.bounds[y+1] {
		y++
	}
	e.Outcome[0] = float64(y)
}
