package recursion

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Under a window the iterate follows the tastes of the moment, so that each pane's
// events are scored near their own maximum. Only the first stage needs a pilot.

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

// retrace takes a copy of a new stage through its pilot's events, as if they came
// one by one, and so fills their panes. It returns that copy. While the events are
// at hand, each whole window that has enough of them is scored at its own maximum instead.
func (s *stage) retrace(events []model.Event, key uint64, panes *window.Series, o mle.Options) *stage {
	walker, still := s.clone(), s.Model.NewScorer()
	walker.probeRate, walker.repeatRate, still.Draws = 0, 0, s.draws
	s.calibrate(panes)
	of := panes.Foresee(events).Of
	maxima := s.maximaOf(events, of, key, o)
	var set []float64
	for i, k := range of {
		ev, key, theta := &events[i], key+keysPerEvent*uint64(i), maxima[k]
		if theta == nil {
			walker.add(ev, key, false, retracing, panes)
			continue
		}
		if set == nil || &set[0] != &theta[0] {
			still.Set(theta)
			set = theta
		}
		still.Score(walker.g, theta, ev, key)
		panes.Add(s.stepOf(ev, theta, walker.g, s.inverse.MulVec(walker.step, walker.g), key), s.persons != nil)
	}
	return walker
}

// maximaOf fits each window that has enough events, given each event's window.
// The last goes on after the pilot, so it is left to the recursion.
func (s *stage) maximaOf(events []model.Event, of []int64, key uint64, o mle.Options) map[int64][]float64 {
	byWindow, maxima := map[int64][]model.Event{}, map[int64][]float64{}
	for i, k := range of {
		if s.probed && k != of[len(of)-1] {
			byWindow[k] = append(byWindow[k], events[i])
		}
	}
	o.Progress = nil
	near := &block.Block{Theta: s.theta, Safe: s.at, Hessian: s.total.Scaled(carriedEvents / float64(s.renewed))}
	for k, own := range byWindow {
		if len(own) < fittedPerParameter*s.Size {
			continue
		}
		if top := mle.NewSample(s.Problem, own, o).FindMaximum(near, key); top.Separated == nil {
			top.Refine()
			maxima[k] = top.Theta()
		}
	}
	return maxima
}

// goOnFrom takes over a walker's iterate and follower.
func (s *stage) goOnFrom(walker *stage) {
	walker.follower.Excess = s.follower.Excess
	s.theta, s.at, s.follower = walker.theta, walker.at, walker.follower
	s.scorer.Set(s.at)
	s.refactor()
}

// successor returns the next stage, which goes on from s's iterate and
// preconditioner. ev is the event that ended s, and may carry information of a new kind.
func (s *stage) successor(ev *model.Event) *stage {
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
	s.scorer.Score(here, s.at, ev, 0)
	copy(start[s.Coefficients:], s.at[s.Coefficients:])
	s.scorer.Score(atStart, start, ev, 0)
	next.ridge = make([]float64, s.Size)
	for _, i := range s.metric.Dropped {
		if k := slices.Index(s.frozen, i); k >= 0 && math.Abs(here[i]) <= s.wake[k] {
			next.frozen, next.wake = append(next.frozen, i), append(next.wake, s.wake[k])
		} else {
			next.ridge[i] = ridgeEvents * max(here[i]*here[i], atStart[i]*atStart[i])
		}
	}
	for i, r := range s.ridge {
		next.ridge[i] = max(next.ridge[i], r)
	}
	next.renewed, next.typical, next.outerThen = carriedEvents, s.typical, s.Matrix()
	next.total = hessian.FromOuter(next.outerThen, next.priors(), next.frozen)
	next.invert()
	next.scorer.Set(next.at)
	next.refactor()
	return next
}
