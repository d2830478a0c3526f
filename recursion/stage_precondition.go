package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// curvature is what a stage has gathered on the Hessian.
type curvature struct {
	evidence hessian.Evidence
	// probed is false if the stage has only the outer product to go by.
	probed bool
	// probedFrom is the t from which the probes are enough to go by. It is 0 after a pilot.
	probedFrom int64
	// slopes holds the probes since the last renewal, along metric's directions.
	slopes hessian.Sums
	// probeRate and repeatRate are the shares of events that are probed, and scored twice.
	probeRate, repeatRate float64
	// noise is the pilot's worst share of simulation noise. Later, θ's own
	// movement gives the scores a spread that hides it.
	noise float64
	// prior and carried are the curvature of the prior and of the past's share.
	prior, carried sym.Matrix
}

func (c *curvature) priors() sym.Matrix { return c.prior.Plus(1, c.carried) }

func (s *stage) coverage() hessian.Coverage {
	if s.probed && s.count >= s.probedFrom {
		return hessian.Sampled
	}
	return hessian.Unprobed
}

// preconditioner is P, and what else was fixed when it was last renewed.
type preconditioner struct {
	// renewed is t then, and total and outerThen are the total negative Hessian
	// and outer product then.
	renewed          int64
	total, outerThen sym.Matrix
	// earlier and outerEarlier are the same as of the renewal before.
	earlier      int64
	outerEarlier sym.Matrix

	// ridge, if not nil, is added to total's diagonal for the coefficients that had no pilot.
	ridge []float64

	// metric is total's factor, and inverse is P = renewed·total⁻¹.
	metric  *sym.Factor
	inverse sym.Matrix
}

// renew estimates the Hessian again, and sets P and the sampling rates from it.
func (s *stage) renew() hessian.Estimate {
	h := s.evidence.Estimate(s.priors(), s.frozen, s.coverage())
	s.slopes = hessian.NewSums(s.Problem)
	s.earlier, s.outerEarlier = s.renewed, s.outerThen
	s.renewed, s.total, s.outerThen = s.count, h.Matrix, s.evidence.Outer.Mirrored()
	s.invert()
	s.excess, s.typical = 0, max(1, floats.Dot(s.inverse.Data, s.outerThen.Data)/float64(s.count))

	if s.Tuning.Draws == 0 && h.MeanNoise > noisyShare {
		s.draws = min(2*s.draws, mostDraws*s.Draws())
		s.scorer.Draws, s.spare.Draws = s.draws, s.draws
	}
	if s.probed {
		coming, budget := (renewalGrowth-1)*float64(s.count), rightModel
		if h.Misspecified && h.Least < badlyCurved {
			budget = badlyWrongModel
		} else if h.Misspecified || s.hasWeight {
			budget = wrongModel
		}
		s.probeRate = min(budget.probes/coming, budget.time/float64(scoresPerProbe*s.Size))
		s.repeatRate = min(max(stageRepeats, repeatsPer*float64(s.Size))/coming, mostRepeated)
	}
	s.scorer.Set(s.at)
	return h
}

// invert computes all that follows from the total Hessian.
func (s *stage) invert() {
	total := s.total.Clone()
	for i, r := range s.ridge {
		*total.Diag(i) += r
	}
	s.metric = sym.Factorize(total)
	s.inverse = s.metric.Inverse().Scaled(float64(s.renewed))
	s.findUnidentified()
}

// sampleCurvature sometimes scores the event again, or probes it.
func (s *stage) sampleCurvature(ev *model.Event, key uint64, length float64) {
	pick := rng.New(key + 1)
	u := pick.Float64()
	length /= float64(s.Size)
	if p := hessian.Chance(s.repeatRate, length); u < p {
		s.scorer.Score(s.again, s.at, ev, key+2)
		floats.Sub(s.again, s.g)
		s.evidence.Noise.AddOuter(0.5/p, s.again) // a difference has twice the variance
	}
	if p := hessian.Chance(s.probeRate, length); u < p {
		b := s.prober
		// The step keeps the length that it had in the pilot.
		b.Theta, b.Metric, b.Reach = s.at, s.metric, hessian.Reach*math.Sqrt(float64(s.renewed)/float64(s.pilot))
		b.Probes = append(b.Probes[:0], hessian.Probe{Event: ev, Chance: p, Key: pick.Uint64()})
		b.Begin(s.spare)
		b.MeasureCoefficients(s.spare, 0, 1, s.slopes)
		for k := s.Coefficients; k < s.Size; k++ {
			b.MeasureShape(s.spare, k, s.slopes)
		}
		b.Probes[0].Event = nil
	}
}
