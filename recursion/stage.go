package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

const (
	// The step size is γ = (c/n₀)(t/n₀)^−a.
	defaultStep, defaultDecay = 1.1, 0.95
	// growth is the factor by which t grows between preconditioners.
	growth = 1.5
	// longest bounds a score's squared length in the preconditioner's metric,
	// as a multiple of t. One event then moves the estimate by at most three
	// model-based standard errors.
	longest = 9
)

// stage is the recursion proper, over a stretch of the stream in which events
// carry about the same information. Most streams have only one.
//
//	θ ← θ + γ P ĝ,   and the average of θ + P ĝ is the estimate.
type stage struct {
	Count int64 `msgpack:"count"` // t, the pilot's events included
	Pilot int64 `msgpack:"pilot"` // n₀
	// Theta is the iterate. Events are scored at At, which follows it: in the
	// coefficients after each batch, and in the rest when it is refactored.
	Theta []float64     `msgpack:"theta"`
	At    []float64     `msgpack:"at"`
	Path  *rsinfer.Path `msgpack:"path"`
	Draws int           `msgpack:"draws"`
	// Gain is γ, and PullStep is P times the pull's gradient for one event.
	Gain     float64   `msgpack:"gain"`
	PullStep []float64 `msgpack:"pull_step"`

	Curvature curvature `msgpack:"curvature"`
	Probed    bool      `msgpack:"probed"`
	// Slopes holds the probes since Renewed, along Bread's whitened directions.
	Slopes matrices `msgpack:"slopes"`
	// Noise is the pilot's worst share of simulation noise. Later, θ's own
	// movement gives the scores a spread that hides it.
	Noise float64 `msgpack:"noise"`
	// Pull and Carried are the curvature of the pull and of the past's share.
	Pull    sym.Matrix `msgpack:"pull"`
	Carried sym.Matrix `msgpack:"carried"`
	// Frozen lists the separated coefficients, which are held still, and Wake
	// the score at which each deserves a new pilot.
	Frozen []int     `msgpack:"frozen"`
	Wake   []float64 `msgpack:"wake"`

	// These were fixed when P was last renewed, at t = Renewed: P is
	// Renewed·Bread⁻¹, and Typical is a score's mean squared length.
	Renewed    int64      `msgpack:"renewed"`
	Bread      sym.Matrix `msgpack:"bread"`
	OuterThen  sym.Matrix `msgpack:"outer_then"`
	Typical    float64    `msgpack:"typical"`
	ProbeRate  float64    `msgpack:"probe_rate"`
	RepeatRate float64    `msgpack:"repeat_rate"`
	// Earlier and OuterEarlier are Renewed and OuterThen as of the renewal before.
	Earlier      int64      `msgpack:"earlier"`
	OuterEarlier sym.Matrix `msgpack:"outer_earlier"`
	// Excess is a CUSUM of squared lengths over the typical.
	Excess float64 `msgpack:"excess"`

	*shape         `msgpack:"-"`
	scorer, spare  *model.Scorer
	prober         *prober
	metric         *sym.Factor // of Bread
	precondition   sym.Matrix
	blind          []blindSpot
	point          []float64 // of the path: At, then g
	g, step, again []float64
	untilRefactor  int
}

// blindSpot is a direction on which the stage has no information.
type blindSpot struct {
	direction []float64
	threshold float64
	frozen    bool
}

// attach gives s its working memory.
func (s *stage) attach(sh *shape) {
	s.shape, s.scorer, s.spare, s.prober = sh, sh.model.NewScorer(), sh.model.NewScorer(), newProber(sh.size)
	s.point, s.step, s.again = make([]float64, 2*sh.size), make([]float64, sh.size), make([]float64, sh.size)
	s.g = s.point[sh.size:]
}

// revive rebuilds all that is not saved, and reports whether At is valid.
func (s *stage) revive(sh *shape) bool {
	s.attach(sh)
	s.derive()
	s.untilRefactor = sh.hold - int(s.Count%int64(sh.hold))
	return s.scorer.Set(s.At)
}

func (s *stage) clone() *stage {
	c := *s
	c.Theta, c.At, c.PullStep, c.Path = slices.Clone(s.Theta), slices.Clone(s.At), slices.Clone(s.PullStep), s.Path.Clone()
	c.Curvature, c.Slopes = s.Curvature.clone(), s.Slopes.clone()
	c.attach(s.shape)
	c.scorer.Draws, c.spare.Draws = s.Draws, s.Draws
	c.scorer.Set(c.At)
	return &c
}

func (s *stage) prior() sym.Matrix { return s.Pull.Plus(1, s.Carried) }

// outcome says what became of an event given to a stage.
type outcome int

const (
	used outcome = iota
	// usedLast ends the stage: events no longer carry the information they did.
	usedLast
	// novel was not used. It carries information of a new kind, and should open a new stage.
	novel
	// refused was not used. It is suspect, and would dominate the estimate.
	refused
)

// add takes one step. key names the event's random streams, and mayEnd allows
// the stage to end for reasons that could recur.
func (s *stage) add(ev *model.Event, key uint64, isSuspect, mayEnd bool) outcome {
	g, step, t := s.g, s.step, float64(s.Count)
	s.scorer.Score(g, s.At, ev, key)
	if s.blind != nil && s.seesBlindSpot(mayEnd) {
		return novel
	}
	length := s.precondition.MulVec(step, g)
	switch {
	case isSuspect && !(length <= t):
		return refused
	case length <= longest*t:
		s.sampleCurvature(ev, key, length)
	default:
		shorten(g, length, t)
		length = s.precondition.MulVec(step, g)
	}
	s.Curvature.Outer.AddOuter(1, g)

	theta, at, pull := s.Theta[:len(step)], s.At, s.PullStep[:len(step)]
	for i, d := range step {
		theta[i] += s.Gain * (d + pull[i])
	}
	copy(s.point, at)
	s.Path.Add(s.point, 1)
	s.Count++
	if s.tuning.Batch <= 1 || s.Count%int64(s.tuning.Batch) == 0 {
		copy(at, theta[:s.coefficients])
	}

	s.Excess = max(0, s.Excess+min(length, t/16)-1.5*s.Typical)
	if s.untilRefactor--; s.untilRefactor > 0 && s.Excess < t {
		return used
	}
	if grown := t >= growth*float64(s.Renewed); grown || s.Excess >= t {
		if mayEnd && (!grown || s.faded()) {
			return usedLast
		}
		s.Curvature.addSlopes(s.Slopes, s.metric)
		s.Pull = s.pullCurvature(s.spare, s.At).Scaled(s.pull)
		s.renew()
	}
	s.refactor()
	return used
}

// shorten clips a score of the given squared length to the longest allowed after t events.
func shorten(g []float64, length, t float64) {
	if finite(length) {
		floats.Scale(math.Sqrt(longest*t/length), g)
	} else {
		clear(g)
	}
}

func (s *stage) seesBlindSpot(mayEnd bool) bool {
	for _, b := range s.blind {
		var sum, size float64
		for i, d := range b.direction {
			sum += d * s.g[i]
			size += math.Abs(d * s.g[i])
		}
		if sum = math.Abs(sum); sum > b.threshold && sum > 1e-3*size && (mayEnd || !b.frozen) {
			return true
		}
	}
	return false
}

// refactor brings the covariance that events are scored at up to date.
func (s *stage) refactor() {
	t, n0, k := float64(s.Count), float64(s.Pilot), s.coefficients
	s.untilRefactor = s.hold - int(s.Count%int64(s.hold))
	s.Gain = orDefault(s.tuning.Step, defaultStep) / n0 * math.Pow(t/n0, -orDefault(s.tuning.Decay, defaultDecay))

	before := s.scorer.Pull(s.g)
	for tries := 0; !s.scorer.Set(s.Theta) || !(s.scorer.Pull(s.g) > before-0.5); tries++ {
		// The step went too far toward a singular covariance.
		if tries == 10 {
			copy(s.Theta[k:], s.At[k:])
			s.scorer.Set(s.Theta)
			s.scorer.Pull(s.g)
			break
		}
		for i := k; i < s.size; i++ {
			s.Theta[i] = (s.Theta[i] + s.At[i]) / 2
		}
	}
	copy(s.At[k:], s.Theta[k:])

	if s.PullStep == nil {
		s.PullStep = make([]float64, s.size)
	}
	floats.Scale(s.pull/t, s.g)
	length := s.precondition.MulVec(s.PullStep, s.g)
	// Until the next refactoring, the pull moves θ by one standard error at most.
	if moved := math.Sqrt(length*t) * s.Gain * float64(s.hold); moved > 1 {
		floats.Scale(1/moved, s.PullStep)
	}
}

// summary returns what the stage has learned.
func (s *stage) summary() *summary {
	c := s.Curvature
	if s.Probed {
		c = c.clone()
		c.addSlopes(s.Slopes, s.metric)
	}
	a := c.assess(s.prior(), s.Frozen, s.trust())
	theta, bridge := lookAhead(s.Path, sym.Factorize(a.bread))
	if s.wide() {
		// Looking ahead would undo the pull, which a wide model cannot do without.
		theta = s.Path.Mean()[:s.size]
	}
	sum := &summary{
		Events: float64(s.Count), Theta: theta, Safe: slices.Clone(s.At), Bridge: bridge,
		Bread: a.bread, Meat: c.Outer.Mirrored().Plus(1, s.Pull), Pull: s.Pull,
		Separated: s.Frozen, Noise: max(s.Noise, a.worstNoise),
	}
	if s.factors && s.Earlier > 0 {
		s.widen(sum)
	}
	return sum
}

// widen allows for information that was an artefact of the path. Errors in the
// loadings make the scores look more informative than they are, and more so
// early on, when those errors are larger. Where the recent events show only a
// share of the information that all of them do, errors are divided by that share.
func (s *stage) widen(sum *summary) {
	const leastShare = 0.3
	recent := s.Curvature.Outer.Mirrored().Plus(-1, s.OuterEarlier).Scaled(float64(s.Count) / float64(s.Count-s.Earlier))
	metric := sym.Factorize(sum.Meat)
	wider := sym.Eigen(sym.Sandwich(metric.Whiten, recent.Plus(1, s.Pull))).Map(func(share float64) float64 { return 1 / min(max(share, leastShare), 1) })
	sum.Meat = sym.Sandwich(sym.Mul(metric.Lower, wider), wider.Identity())
	// The bridge goes to the space of the scores, is widened there, and comes back.
	change := sym.Mul(sym.Factorize(sum.Bread).Inverse(), sym.Mul(sym.Mul(metric.Lower, wider), sym.Mul(metric.Whiten, sum.Bread)))
	for k, point := range sum.Bridge {
		sum.Bridge[k] = change.Times(point)
	}
}

// lookAhead returns the mean and the bridge of θ + P g, from a path of θ and g.
// One P, from the latest Hessian, serves for the whole path.
func lookAhead(p *rsinfer.Path, bread *sym.Factor) (mean []float64, bridge [][]float64) {
	perEvent, size := bread.Inverse().Scaled(float64(p.Count)), len(p.Sum)/2
	ahead := func(point []float64) []float64 {
		x := perEvent.Times(point[size:])
		floats.Add(x, point[:size])
		return x
	}
	for _, point := range p.Bridge() {
		bridge = append(bridge, ahead(point))
	}
	for i := range size {
		stretch(bridge, i, p.Moving(size+i))
	}
	return ahead(p.Mean()), bridge
}

// stretch spreads the first share of coordinate i's bridge over all of it. Once
// a variable stays 0, its coefficient's path is flat, which would pass for precision.
func stretch(bridge [][]float64, i int, share float64) {
	if share == 0 || share > 0.9 {
		return
	}
	for k := len(bridge) - 2; k >= 0; k-- {
		bridge[k][i] = bridge[int(share*float64(k))][i]
	}
}
