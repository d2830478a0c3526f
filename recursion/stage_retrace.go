package recursion

import (
	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// A pilot is fitted as a whole, but its events belong to windows too.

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
	walker, still := s.clone(), s.NewScorer()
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
