package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Under a window the iterate follows the tastes of the moment, so that each pane's
// events are scored near their own maximum. Only the first stage needs a pilot.

// stepOf describes an event whose score at theta is g, of the given length.
func (s *stage) stepOf(ev *model.Event, theta, g []float64, length float64, key uint64) window.Step {
	return window.Step{Event: ev, Theta: theta, Score: g, Tamed: s.follower.Tamed(length / s.typical), Bucket: persons.Bucket(ev.Person, key+3)}
}

// share gives a score to the sums by person and by pane. It reports whether tastes have jumped.
func (s *stage) share(step window.Step, panes *window.Series) (jumped bool) {
	if s.persons != nil {
		s.persons.Add(step.Bucket, 1+step.Along(s.path.Origin), step.Score, max(s.count, s.pilot))
	}
	if panes == nil {
		return false
	}
	doubts := s.follower.Follow(s.theta, step, s.gain, s.metric, float64(s.renewed))
	if panes.Add(step, s.persons != nil, doubts); s.retraced != nil {
		s.retraced.AddOuter(step.Tamed, step.Score)
	}
	return doubts != nil
}

// refactorPeriod is shorter while a follower moves the covariance fast.
func (s *stage) refactorPeriod() int {
	period := float64(s.refactorEvery)
	if s.follower != nil {
		for _, memory := range s.follower.Memory[s.Coefficients:] {
			period = min(period, memory/refactorsPerPilot)
		}
	}
	return max(1, int(period))
}

// calibrate tells panes, which may be nil, what the stage has learned of the Hessian.
func (s *stage) calibrate(panes *window.Series) {
	if panes == nil {
		return
	}
	c := window.Calibration{Map: panes.Map, Prior: s.prior, Safe: slices.Clone(s.at), Noise: s.noise}
	if s.count >= s.probedFrom {
		c.Map = window.MapOf(hessian.FromOuter(s.outerThen.Plus(-1, s.follower.Excess), s.priors(), s.frozen), s.total)
	}
	panes.Calibration = c
}

// successor returns the next stage, which goes on from s's iterate and
// preconditioner. ev, with its key, ended s, and may carry information of a new kind.
func (s *stage) successor(ev *model.Event, key uint64) *stage {
	next := &stage{setup: s.setup, pilot: s.pilot, theta: s.theta, at: s.at, draws: s.draws, follower: s.follower, curvature: s.curvature}
	next.allocate()
	next.path = rsinfer.NewPath(append(slices.Clone(s.at), next.g...), s.Points)
	next.evidence = hessian.Evidence{Outer: s.Matrix(), Noise: s.Matrix(), Probed: hessian.NewSums(s.Problem)}
	next.slopes, next.follower.Excess, next.probedFrom = hessian.NewSums(s.Problem), s.Matrix(), s.pilot
	next.carried = s.total.Plus(-1, s.prior).Scaled(carriedEvents / float64(s.renewed))
	if s.persons != nil {
		next.persons = persons.NewTally(s.Matrix())
	}

	// One score says little of a new coefficient's curvature, least of all if the outcome was
	// well predicted. Its score where no coefficient has any effect shows its units.
	here, atStart, start := s.g, s.step, s.spare.Start(nil)
	s.scorer.Score(here, s.at, ev, key)
	copy(start[s.Coefficients:], s.at[s.Coefficients:])
	s.scorer.Score(atStart, start, ev, key)
	next.ridge = make([]float64, s.Size)
	for n, i := range s.metric.Dropped {
		if k := slices.Index(s.frozen, i); k >= 0 && math.Abs(here[i]) <= s.wake[k] {
			next.frozen, next.wake = append(next.frozen, i), append(next.wake, s.wake[k])
		} else if d := s.unidentified[n]; d.isNews(here) {
			next.ridge[i] = ridgeEvents * math.Pow(max(math.Abs(floats.Dot(d.vector, here)), math.Abs(floats.Dot(d.vector, atStart))), 2)
		}
	}
	for i, r := range s.ridge {
		if s.count < s.probedFrom {
			next.ridge[i] = max(next.ridge[i], r)
		}
	}
	if slices.Max(next.ridge) == 0 {
		next.ridge = nil
	}
	next.renewed, next.typical, next.outerThen = carriedEvents, s.typical, s.Matrix()
	next.total = hessian.FromOuter(next.outerThen, next.priors(), next.frozen)
	next.invert()
	next.scorer.Set(next.at)
	next.refactor()
	return next
}
