package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Maximum is the result of a search for a sample's maximum.
type Maximum struct {
	// Separated lists the coefficients whose maximum is at infinity.
	Separated []int
	// AtStart is the coefficients' information where none has an effect.
	AtStart sym.Matrix

	optimiser
	top       point
	converged bool
}

// Theta is the best point found, which is valid.
func (m *Maximum) Theta() []float64 { return m.top.theta }

// Refine goes on until what is left to gain is negligible.
func (m *Maximum) Refine() {
	m.top, m.converged = m.maximise(m.top.theta, tightBase, tightIterations)
}

// Rough returns the outer product at Theta plus prior, without the separated coefficients.
func (m *Maximum) Rough(prior sym.Matrix) sym.Matrix {
	return hessian.FromOuter(m.top.outer, prior, m.Separated)
}

// FindMaximum maximises the sample's likelihood and the prior. past, if not
// nil, is what earlier events have shown, and counts as a further prior.
func (s *Sample) FindMaximum(past *block.Block, key uint64) *Maximum {
	theta := s.scorers[0].Start(s.Events)
	m := &Maximum{optimiser: optimiser{Sample: s, key: rng.Key(key, 0), weight: s.PriorWeight, past: past, floor: s.Matrix()}}
	m.AtStart = s.pass(theta, m.key, nil).outer.Leading(s.Coefficients)
	for i := range s.Coefficients {
		floats.ScaleTo(m.floor.Row(i)[:s.Coefficients], floorShare, m.AtStart.Row(i))
	}
	tolerance := looseBase + loosePer*float64(s.Size)
	if past != nil {
		theta, _ = past.ValidTheta(s.Problem, s.scorers[0])
	} else {
		theta = m.warmUp(theta, tolerance, rng.Key(key, 1))
	}
	m.top, m.converged = m.maximise(theta, tolerance, looseIterations)
	m.findSeparated(rng.Key(key, 9))
	return m
}

// warmUp goes most of the way from theta: first under a heavier prior, and on a share of the events if they are many.
func (o optimiser) warmUp(theta []float64, tolerance float64, key uint64) []float64 {
	var weights []float64
	if n := len(o.Events); n >= warmUpShare*max(warmUpEvents, warmUpPer*o.Size) {
		o.Sample, o.floor = o.With(Shuffled(o.Events, n/warmUpShare, key)), o.floor.Scaled(1.0/warmUpShare)
		weights = append(weights, o.weight)
	}
	if heavier := float64(len(o.Events)) / warmUpPrior; o.Size > o.Errors && heavier > o.weight {
		weights = slices.Insert(weights, 0, heavier)
	}
	for _, o.weight = range weights {
		near, _ := o.maximise(theta, warmUpSlack*tolerance, warmUpIterations)
		theta = near.theta
	}
	return theta
}

// findSeparated looks for coefficients that went far while the information on
// them vanished, which is what a maximum at infinity looks like from below. To those
// it adds what the events prove, unless earlier events have given a finite estimate.
func (m *Maximum) findSeparated(key uint64) {
	proven := m.provenSeparated(key)
	now, first := m.top.outer.Leading(m.Coefficients), m.AtStart
	if m.past != nil {
		known := m.past.Hessian.Leading(m.Coefficients)
		now, first = now.Plus(1, known), first.Plus(1, known)
		unknown := sym.Factorize(known).Dropped
		proven = slices.DeleteFunc(proven, func(i int) bool { return !slices.Contains(unknown, i) })
	}
	after, before := sym.Factorize(now.Plus(ridge, first)).Inverse(), sym.Factorize(first).Inverse()
	for i, b := range m.top.theta[:m.Coefficients] {
		late, early := math.Sqrt(*after.Diag(i)), math.Sqrt(*before.Diag(i))
		if b = math.Abs(b); late > errorGrowth*early && b > farOut*early && b < stillUnsure*late || slices.Contains(proven, i) {
			m.Separated = append(m.Separated, i)
		}
	}
}
