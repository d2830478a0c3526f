package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// approach holds what the search for a sample's maximum needs and finds.
type approach struct {
	climber
	top       foothold
	converged bool
	// blank is the coefficients' information where none has an effect.
	blank sym.Matrix
	// separated lists the coefficients whose maximum is at infinity.
	separated []int
}

// approach climbs to the maximum of the sample's likelihood and the priors.
func (s *sample) approach(past *summary, key uint64) *approach {
	const floorShare, rehearsal = 0.02, 8
	n := len(s.events)
	theta := s.scorers[0].Start(s.events)
	a := &approach{climber: climber{sample: s, key: rng.Key(key, 0), pull: s.pull, past: past, floor: s.matrix()}}
	a.blank = s.pass(theta, a.key, nil).outer.Leading(s.coefficients)
	for i := range s.coefficients {
		floats.ScaleTo(a.floor.Row(i)[:s.coefficients], floorShare, a.blank.Row(i))
	}
	tolerance := 0.2 + 0.03*float64(s.size)
	if past != nil {
		theta, _ = past.validTheta(s.scorers[0])
	} else if n >= rehearsal*max(200, 10*s.size) {
		// Most of the way can be gone on a small part of the events.
		small := a.climber
		small.sample, small.floor = s.with(shuffled(s.events, n/rehearsal, rng.Key(key, 1))), a.floor.Scaled(1.0/rehearsal)
		rehearsed, _ := small.climb(theta, 10*tolerance, 40)
		theta = rehearsed.theta
	}
	a.top, a.converged = a.climb(theta, tolerance, 80)
	a.findSeparated()
	return a
}

// findSeparated looks for coefficients that went far while the information on
// them vanished, which is what a maximum at infinity looks like from below.
func (a *approach) findSeparated() {
	now, blank := a.top.outer.Leading(a.coefficients), a.blank
	if a.past != nil {
		known := a.past.Bread.Leading(a.coefficients)
		now, blank = now.Plus(1, known), blank.Plus(1, known)
	}
	after, before := sym.Factorize(now.Plus(1e-9, blank)).Inverse(), sym.Factorize(blank).Inverse()
	for i, b := range a.top.theta[:a.coefficients] {
		late, early := math.Sqrt(*after.Diag(i)), math.Sqrt(*before.Diag(i))
		if b = math.Abs(b); late > 6*early && b > 2*early && b < 3*late {
			a.separated = append(a.separated, i)
		}
	}
}

// rough returns the outer product at the top plus prior, without the separated coefficients.
func (a *approach) rough(prior sym.Matrix) sym.Matrix {
	return curvature{Outer: a.top.outer}.assess(prior, a.separated, unprobed).bread
}
