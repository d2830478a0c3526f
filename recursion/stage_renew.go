package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// renew estimates the Hessian again, and sets P and the sampling rates from it.
func (s *stage) renew() assessment {
	a := s.Curvature.assess(s.prior(), s.Frozen, s.trust())
	s.Slopes = s.newMatrices()
	s.Earlier, s.OuterEarlier = s.Renewed, s.OuterThen
	s.Renewed, s.Bread, s.OuterThen, s.Excess = s.Count, a.bread, s.Curvature.Outer.Mirrored(), 0
	if s.tuning.Draws == 0 && a.meanNoise > 0.05 {
		s.Draws = min(2*s.Draws, 4*s.draws())
	}
	s.derive()
	s.Typical = max(1, floats.Dot(s.precondition.Data, s.OuterThen.Data)/float64(s.Count))
	if s.Probed {
		// A probe costs about 3p scores, and budget is what all may add to the run.
		coming, probes, budget := (growth-1)*float64(s.Count), 200.0, 0.2
		if a.misspecified {
			probes, budget = 3000, 1
		}
		if a.least < 0.5 && a.misspecified {
			probes, budget = 30_000, 4
		}
		s.ProbeRate = min(probes/coming, budget/float64(3*s.size))
		s.RepeatRate = min(max(1000, 40*float64(s.size))/coming, 0.1)
	}
	s.scorer.Set(s.At)
	return a
}

func (s *stage) trust() trust {
	if s.Probed {
		return sampled
	}
	return unprobed
}

// derive computes what follows from Bread.
func (s *stage) derive() {
	s.scorer.Draws, s.spare.Draws = s.Draws, s.Draws
	s.metric = sym.Factorize(s.Bread)
	s.precondition = s.metric.Inverse().Scaled(float64(s.Renewed))
	s.blind = nil
	for _, i := range s.metric.Dropped {
		b := blindSpot{direction: s.metric.Null(i), threshold: 1e-3 * s.metric.Scale(i) / math.Sqrt(float64(s.Renewed))}
		if k := slices.Index(s.Frozen, i); k >= 0 {
			b.threshold, b.frozen = s.Wake[k], true
		}
		s.blind = append(s.blind, b)
	}
}

// faded reports whether, since P was renewed, the information on some
// combination of the coefficients has all but stopped, as when a promotion ends.
func (s *stage) faded() bool {
	k, since := s.coefficients, float64(s.Count-s.Renewed)
	if k == 0 {
		return false
	}
	recent := s.Curvature.Outer.Mirrored().Plus(-1, s.OuterThen).Leading(k)
	// The comparison is with the smaller of two measures of the earlier
	// information, as either may have been swollen by a few events.
	for _, earlier := range []sym.Matrix{s.Bread.Plus(-1, s.Carried), s.OuterThen} {
		lost := earlier.Leading(k).Scaled(0.1*since/float64(s.Renewed)).Plus(-1, recent)
		if sym.Eigen(sym.Sandwich(s.metric.Whiten.Leading(k), lost)).Largest() < 0.01*since/float64(s.Renewed) {
			return false
		}
	}
	return true
}

// sampleCurvature sometimes scores the event again, or probes it.
func (s *stage) sampleCurvature(ev *model.Event, key uint64, length float64) {
	pick := rng.New(key + 1)
	u := pick.Float64()
	length /= float64(s.size)
	if p := chance(s.RepeatRate, length); u < p {
		s.scorer.Score(s.again, s.At, ev, key+2)
		floats.Sub(s.again, s.g)
		s.Curvature.Noise.AddOuter(0.5/p, s.again)
	}
	if p := chance(s.ProbeRate, length); u < p {
		b := s.prober
		b.theta, b.metric, b.reach = s.At, s.metric, 0.7*math.Sqrt(float64(s.Renewed)/float64(s.Pilot))
		b.probes = append(b.probes[:0], probe{event: ev, chance: p, key: pick.Uint64()})
		b.begin(s.spare)
		for k := range s.size {
			b.measure(s.spare, k, s.Slopes)
		}
		b.probes[0].event = nil
	}
}
