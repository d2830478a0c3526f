package recursion

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// stage is the recursion proper, over a stretch of the stream in which events
// carry about the same information. Most streams have only one.
//
//	θ ← θ + γ P ĝ,   and the average of θ + P ĝ is the estimate.
type stage struct {
	*setup
	count int64 // t, the pilot's events included
	pilot int64 // n₀
	// theta is the iterate. Events are scored at at, which follows it: in the
	// coefficients after each batch, and in the rest when it is refactored.
	theta, at []float64
	// path averages at and ĝ side by side.
	path *rsinfer.Path
	// gain is γ, and priorStep is P times the log prior's gradient for one event.
	gain      float64
	priorStep []float64
	draws     int
	// persons is nil unless the errors are clustered, and follower without a window.
	persons  *persons.Tally
	follower *window.Follower
	// untilRefactor counts down the events to the next refactoring.
	untilRefactor int

	curvature
	preconditioner
	changes

	// Working memory, which is not saved.
	scorer, spare  *model.Scorer // spare serves wherever θ is not at
	prober         *hessian.Prober
	entry          []float64 // of the path: at, then g
	g, step, again []float64
	// retraced is not nil in a copy that goes over events already counted, and sums their information.
	retraced *sym.Matrix
}

// newStage returns a stage at the maximum of a pilot of n events. Its evidence and its path are yet to be measured.
func newStage(set *setup, top *mle.Maximum, n int, past *block.Block) *stage {
	s := &stage{setup: set, count: int64(n), pilot: int64(n), theta: top.Theta(), at: slices.Clone(top.Theta()), draws: set.Draws()}
	s.allocate()
	s.prior, s.carried = s.PriorCurvature(s.scorer, s.theta).Scaled(s.PriorWeight), s.Matrix()
	if past != nil {
		s.carried.Add(carriedEvents/past.Events, past.Hessian)
	}
	s.frozen = top.Separated
	for _, i := range s.frozen {
		s.wake = append(s.wake, math.Sqrt(wakeShare**top.AtStart.Diag(i)/float64(n)))
	}
	return s
}

func (s *stage) allocate() {
	s.scorer, s.spare, s.prober = s.NewScorer(), s.NewScorer(), hessian.NewProber(s.Problem)
	s.scorer.Draws, s.spare.Draws = s.draws, s.draws
	s.entry, s.step, s.again = make([]float64, 2*s.Size), make([]float64, s.Size), make([]float64, s.Size)
	s.g = s.entry[s.Size:]
}

func (s *stage) clone() *stage {
	c := *s
	c.theta, c.at, c.priorStep, c.path = slices.Clone(s.theta), slices.Clone(s.at), slices.Clone(s.priorStep), s.path.Clone()
	c.evidence, c.slopes, c.persons, c.follower = s.evidence.Clone(), s.slopes.Clone(), s.persons.Clone(), s.follower.Clone()
	c.allocate()
	c.scorer.Set(c.at)
	return &c
}

// stepResult says what became of an event.
type stepResult int

const (
	used stepResult = iota
	// usedLast ends the stage: events no longer carry the information they did.
	usedLast
	// unused is for a pilot. From a stage, it carries information of a new kind.
	unused
	// refused is an outlier: absurd, or suspect and about to dominate the estimate.
	refused
)

// ending says for which reasons a stage may end.
type ending int

const (
	never ending = iota
	// onNews is for information of a new kind, and onAnyChange also for reasons that could recur.
	onNews
	onAnyChange
)

// add takes one step, and adds the event to panes if there is a window. key names the event's random streams.
func (s *stage) add(ev *model.Event, key uint64, suspect bool, ends ending, panes *window.Series) stepResult {
	g, step, t := s.g, s.step, float64(max(s.count, s.pilot))
	s.scorer.Score(g, s.at, ev, key)
	if s.unidentified != nil && ends >= onNews && s.isNews(g, ends == onAnyChange) {
		return unused
	}
	length := s.inverse.MulVec(step, g)
	switch {
	case suspect && dominates(length, t):
		return refused
	case clip(g, length, t):
		length = s.inverse.MulVec(step, g)
	default:
		s.sampleCurvature(ev, key, length)
	}
	s.evidence.Outer.AddOuter(1, g)

	gain, jumped := s.gain, false
	if s.persons != nil || panes != nil {
		jumped = s.share(s.stepOf(ev, s.at, g, length, key), panes)
	}
	if panes != nil {
		gain = window.Gain(gain, length)
	}
	theta, prior := s.theta[:len(step)], s.priorStep[:len(step)]
	for i, d := range step {
		theta[i] += gain * (d + prior[i])
	}
	copy(s.entry, s.at)
	s.path.Add(s.entry, 1)
	s.count++
	if s.Tuning.Batch <= 1 || s.count%int64(s.Tuning.Batch) == 0 {
		copy(s.at, theta[:s.Coefficients])
	}

	// A coefficient that had no pilot started far off, which must not weigh on a long average.
	if s.ridge != nil && s.count >= s.probedFrom && ends >= onNews {
		return usedLast
	}
	surged := s.retraced == nil && s.surges(length, t)
	if s.untilRefactor--; s.untilRefactor > 0 && !surged && !jumped {
		return used
	}
	if due := s.retraced == nil && float64(s.count-1) >= renewalGrowth*float64(s.renewed); due || surged {
		if ends == onAnyChange && (!due || s.faded()) {
			return usedLast
		}
		s.evidence.AddSlopes(s.slopes, s.metric)
		s.prior = s.PriorCurvature(s.spare, s.at).Scaled(s.PriorWeight)
		s.renew()
		s.calibrate(panes)
	}
	s.refactor()
	return used
}

// dominates reports whether a score of the given length would move the estimate
// from t events by over a standard error.
func dominates(length, t float64) bool { return !(length <= t) }

// clip shortens a score to the longest allowed after t events, and reports whether it had to.
func clip(g []float64, length, t float64) bool {
	switch {
	case length <= longestScore*t:
		return false
	case sym.Finite(length):
		floats.Scale(math.Sqrt(longestScore*t/length), g)
	default:
		clear(g)
	}
	return true
}

// refactor brings up to date all that is too costly for every event: the step
// size, the covariance that events are scored at, and the prior's step.
func (s *stage) refactor() {
	t, n0 := float64(max(s.count, s.pilot)), float64(s.pilot)
	s.scheduleRefactor()
	s.gain = cmp.Or(s.Tuning.Step, defaultStep) / n0 * math.Pow(t/n0, -cmp.Or(s.Tuning.Decay, defaultDecay))
	s.moveCovariance(s.g)

	if s.priorStep == nil {
		s.priorStep = make([]float64, s.Size)
	}
	floats.Scale(s.PriorWeight/t, s.g)
	length := s.inverse.MulVec(s.priorStep, s.g)
	// Until the next refactoring, the prior moves θ by one standard error at most.
	if moved := math.Sqrt(length*t) * s.gain * float64(s.refactorPeriod()); moved > 1 {
		floats.Scale(1/moved, s.priorStep)
	}
}

func (s *stage) scheduleRefactor() {
	s.untilRefactor = s.refactorPeriod() - int(s.count%int64(s.refactorPeriod()))
}

// moveCovariance sets the scorer to theta's covariance, which it first draws back
// as far as is needed. It overwrites gradient with the log prior's there.
func (s *stage) moveCovariance(gradient []float64) {
	s.Constrain(s.theta, s.metric.Solve)
	k, before := s.Coefficients, s.scorer.Pull(gradient)
	for tries := 0; !s.scorer.Set(s.theta) || !(s.scorer.Pull(gradient) > before-towardSingular); tries++ {
		if tries == halvings {
			copy(s.theta[k:], s.at[k:])
			s.scorer.Set(s.theta)
			s.scorer.Pull(gradient)
			break
		}
		for i := k; i < s.Size; i++ {
			s.theta[i] = (s.theta[i] + s.at[i]) / 2
		}
	}
	copy(s.at[k:], s.theta[k:])
}
