package recursion

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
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

// backlog is some of a pilot's events, the key of their random streams, and the panes that they belong in.
type backlog struct {
	events []model.Event
	key    uint64
	panes  *window.Series
}

// retrace takes a copy of a new stage through each part of its pilot, as if the
// events came one by one, and so fills their panes. It returns the last copy.
func (s *stage) retrace(parts []backlog, o mle.Options) (walker *stage) {
	information, events := s.Matrix(), 0
	for _, part := range parts {
		walker, events = s.walk(part, information, o), events+len(part.events)
	}
	s.follower.Excess = s.outerThen.Plus(-float64(s.count)/float64(max(events, 1)), information.Mirrored())
	for _, part := range parts {
		s.calibrate(part.panes)
	}
	return walker
}

// walk is retrace for one part, whose tamed outer product it adds to information. While the
// events are at hand, each whole window that has enough of them is scored at its own maximum.
func (s *stage) walk(part backlog, information sym.Matrix, o mle.Options) *stage {
	walker, still := s.clone(), s.Model.NewScorer()
	walker.probeRate, walker.repeatRate, walker.retraced, still.Draws = 0, 0, &information, s.draws
	of := part.panes.Foresee(part.events).Of
	maxima := s.maximaOf(part.events, of, part.key, o)
	for i, k := range of {
		ev, key, theta := &part.events[i], part.key+keysPerEvent*uint64(i), maxima[k]
		if theta == nil {
			walker.add(ev, key, false, never, part.panes)
			continue
		}
		if i == 0 || k != of[i-1] {
			still.Set(theta)
		}
		still.Score(walker.g, theta, ev, key)
		step := s.stepOf(ev, theta, walker.g, s.inverse.MulVec(walker.step, walker.g), key)
		part.panes.Add(step, s.persons != nil, nil)
		information.AddOuter(step.Tamed, step.Score)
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
