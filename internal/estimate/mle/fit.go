package mle

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Result is what a fit knows beyond its block.
type Result struct {
	infer.Fit
	LogLik float64
	// Free counts the parameters identified.
	Free          int
	Draws, Passes int
	// Stalled is true when the estimate is clearly short of the maximum.
	Stalled bool
	// Joint is true when the likelihood is that of each person's choices together.
	Joint bool
}

// Request describes a fit.
type Request struct {
	// The order of Events gives the block its bridge, so it must be random unless it is a stream's.
	Events []model.Event
	// ByPerson asks for errors clustered by the events' persons.
	ByPerson bool
	// Who, if not nil, says who made each choice, and asks for the joint likelihood of random coefficients.
	Who []uint64
	Key uint64
	// Paper asks for the paper's Algorithm 1.
	Paper bool
	// Tentative is for a structure that a simpler one can replace. If the events do not support
	// it, the fit ends as soon as it sees that, with a rough block that is good only for saying why.
	Tentative bool
	Options
}

// Fit returns the maximum-likelihood estimate of at least two events, and the
// samplers' work in finding it.
func Fit(p *problem.Problem, r Request) (b *block.Block, result *Result, effort model.Effort, err error) {
	f := &fitter{Sample: NewSample(p, r.Events, r.Options), events: len(r.Events), key: r.Key, byPerson: r.ByPerson, paper: r.Paper}
	f.result.Within, f.result.Between = p.Matrix(), p.Matrix()
	sc, start := f.scorers[0], f.scorers[0].Start(f.Events)
	size := func(e *model.Event) int { return len(e.Values) - bits.OnesCount64(e.Absent) }
	fullest := slices.MaxFunc(f.Events, func(a, b model.Event) int { return size(&a) - size(&b) })
	sc.Set(start)
	_, f.hasExact = sc.Exact(make([]float64, p.Size), start, &fullest)

	if persons := f.asPersons(r.Who); persons != nil {
		b = f.fitJointly(persons)
		f.Meter.Set(1)
		return b, &f.result, f.TakeEffort(), nil
	}
	if f.paper {
		if effort, err = f.maximiseAsPublished(); err != nil {
			return nil, nil, effort, err
		}
	} else {
		b = f.maximise(r.Tentative)
		if effort = f.TakeEffort(); b != nil {
			return b, &Result{Fit: infer.Fit{Weak: true}}, effort, nil
		}
	}
	b = f.conclude()
	if f.paper && f.result.Stalled && !(f.result.LogLik > f.logLik(start)) {
		return nil, nil, effort, errDiverged
	}
	f.Meter.Set(1)
	return b, &f.result, effort, nil
}

// fitter is one fit in progress.
type fitter struct {
	*Sample
	events   int // which a sample of persons no longer counts
	key      uint64
	byPerson bool
	paper    bool
	// hasExact is true when the family has exact scores for all the events.
	hasExact  bool
	theta     []float64
	separated []int
	// outer is the scores' outer product near theta.
	outer sym.Matrix
	// kept is the weight of the prior that remains in the estimate.
	kept float64
	// unfinished is true when theta is to take one more exact step, on the Hessian that the errors get.
	unfinished bool
	result     Result
}

// maximise is the default method. It searches under the prior, and then removes
// the prior and its own noise by Newton steps on fresh, longer simulations.
// It returns a block only if it gives a tentative structure up.
func (f *fitter) maximise(tentative bool) *block.Block {
	f.exact = f.exact || f.hasExact && f.Traits.Tastes != nil // whose simulated scores are far noisier
	f.Meter.Phase(0.4)
	m := f.FindMaximum(nil, f.key)
	f.theta, f.separated, f.outer = m.top.theta, m.Separated, m.top.outer
	f.Meter.Phase(0.7)
	prior := f.PriorCurvature(f.scorers[0], f.theta).Scaled(f.PriorWeight)
	plan := Plan{Rough: m.Rough(prior), Key: rng.Key(f.key, 1), Repeats: f.repeats(), Probes: f.affordable(newtonBudget)}
	if f.exact {
		plan.Repeats = 0
	} else if f.hasExact {
		lengths := f.lengths(f.theta, plan.Rough, m.key)
		for _, length := range lengths {
			f.precise = append(f.precise, length > improbableLength*float64(f.Size))
		}
		if f.Dominated(f.theta, lengths) {
			plan.Probes = f.affordable(dominatedBudget)
		}
	}
	v := f.Measure(f.theta, plan)
	noise := v.Evidence.Noise.Mirrored().Scaled(float64(f.Draws())) // of one draw for each event
	f.result.Draws = f.Draws()
	fragile := f.fragile(v, prior)
	if tentative && fragile != nil && m.Separated == nil {
		return fragile
	}
	if fragile != nil || m.Separated != nil || !f.newton(v.Evidence.Estimate(f.Matrix(), nil, v.Coverage).Matrix, noise, v.score) {
		f.maximiseNearBoundary(m, noise)
	}
	return nil
}

// maximiseNearBoundary goes on with the search where simulated scores are at
// their noisiest, and Newton's steps overshoot.
func (f *fitter) maximiseNearBoundary(m *Maximum, noise sym.Matrix) {
	var converged bool
	if f.hasExact {
		f.exact = true
		m.weight = weakPrior
		m.top, converged = m.maximise(m.top.theta, exactTolerance, exactIterations)
	} else {
		f.result.Draws, f.result.Weak = boundaryDraws*f.Draws(), m.Separated == nil
		f.setDraws(f.result.Draws)
		m.top, converged = m.maximise(m.top.theta, tightBase+tightPer*float64(f.Size), tightIterations)
		f.result.Within = noise.Scaled(1 / float64(f.result.Draws))
	}
	f.theta, f.kept, f.outer, f.result.Stalled = m.top.theta, m.weight, m.top.outer, !converged && !m.converged
}

func (f *fitter) repeats() int { return max(repeatEvents, repeatsPer*f.Size) }

// affordable is the number of events that can be probed with the given number
// of scores. It is 0 if they would be too few to tell anything.
func (f *fitter) affordable(scores int) int {
	each := 2 * f.Size
	if f.hasExact {
		each = f.Size
	}
	if n := scores / each; !f.Diagonal() && (n >= len(f.Events) || n >= max(fewestProbes, 2*f.Size)) {
		return n
	}
	return 0
}

// fragile returns a rough block at theta if the covariance is weakly identified there, and otherwise nil.
func (f *fitter) fragile(v Measurement, prior sym.Matrix) *block.Block {
	h := v.Evidence.Estimate(prior, f.separated, v.Coverage)
	b := &block.Block{Events: float64(f.events), Theta: f.theta, Safe: f.theta, Hessian: h.Matrix, Variance: h.Matrix, Prior: prior, Noise: h.WorstNoise}
	if fragility, _ := infer.New(f.Problem, b, infer.Options{}).Fragility(); fragility <= infer.Sound {
		return nil
	}
	return b
}

// newton takes Newton steps, each on enough draws to make its noise small
// beside the sampling error, until one is short. It reports whether one was.
// latest is a total score at theta.
func (f *fitter) newton(curvature, noise sym.Matrix, latest []float64) bool {
	factor, theta := sym.Factorize(curvature), f.theta
	worst := sym.Eigen(sym.Sandwich(factor.Whiten, noise)).Largest()
	wanted := min(max(worst/(noiseShare*noiseShare), float64(f.Draws())), mostDraws, max(ampleDraws, newtonDraws/float64(f.events)))
	draws, shortest := math.Sqrt(wanted*float64(f.Draws())), shortStep
	if f.exact {
		shortest = shortExactStep
	}
	for round := range uint64(newtonSteps) {
		passes := int(math.Ceil(draws / drawsPerPass))
		each := vectorDraws * int(math.Ceil(draws/float64(vectorDraws*passes)))
		f.setDraws(each)
		score := make([]float64, f.Size)
		for pass := range uint64(passes) {
			if round > 0 || !f.exact { // or it is known already
				latest = f.pass(theta, rng.Key(f.key, (2+round)<<32+pass), nil).score
			}
			floats.AddScaled(score, 1/float64(passes), latest)
		}
		step := f.Step(theta, score, factor.Solve)
		length := math.Sqrt(max(0, floats.Dot(step, score)))
		if theta = floats.AddTo(step, theta, step); !(length < wildStep*math.Sqrt(float64(f.Size))) || !f.scorers[0].Set(theta) {
			return false
		}
		if short := shortest + 2*math.Sqrt(float64(f.Size)*worst/draws); length < short && draws == wanted {
			f.theta, f.result.Draws, f.unfinished = theta, each, f.exact
			f.result.Within = noise.Scaled(1 / float64(passes*each))
			return true
		} else if length < nearStep+short {
			draws = wanted
		}
	}
	return false
}
