package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// conclude measures the curvature and the scores' variance at theta.
func (f *fitter) conclude() *block.Block {
	f.result.Passes = max(f.result.Passes, f.passes)
	f.Meter.Phase(0.95)
	f.exact = true
	n := len(f.Events)
	budget := errorsBudget
	if f.scorers[0].Set(f.theta); f.paper && !f.hasExact {
		budget = paperErrorsBudget
	} else if f.result.Weak || f.kept > 0 && f.scorers[0].Margin() < infer.SingularMargin {
		budget = untrustedBudget
	}
	f.setDraws(min(max(f.Draws(), vectorDraws*budget/(2*f.Size*n)*budgetDraws), mostErrorDraws))
	unit := f.PriorCurvature(f.scorers[0], f.theta)
	plan := Plan{Key: rng.Key(f.key, 3), Probes: f.affordable(budget), ByPerson: f.byPerson}
	plan.Rough = hessian.FromOuter(f.outer, unit.Scaled(f.PriorWeight), f.separated)
	if !f.hasExact && plan.Probes > 0 {
		plan.Repeats = f.repeats()
	}
	scores := f.keepScores(&plan)
	v := f.Measure(f.theta, plan)
	if f.paper && f.fragile(v, unit.Scaled(f.PriorWeight)) != nil {
		f.kept = f.PriorWeight
	}
	if f.unfinished {
		f.advance(&v, sym.Factorize(v.Evidence.Estimate(f.Matrix(), nil, v.Coverage).Matrix))
	}
	return f.sumUp(v, unit, scores)
}

// keepScores returns the place where a plan's pass will leave every score, if the errors are clustered.
func (f *fitter) keepScores(plan *Plan) (scores []float64) {
	if f.byPerson {
		scores = make([]float64, len(f.Events)*f.Size)
		plan.Visit = func(i int, g []float64, _ float64) bool {
			copy(scores[i*f.Size:], g)
			return false
		}
	}
	return scores
}

// withPrior returns a total score at theta plus that of the prior that is kept. It sets the first scorer to theta.
func (f *fitter) withPrior(score []float64) []float64 {
	gradient := make([]float64, f.Size)
	f.scorers[0].Set(f.theta)
	f.scorers[0].Pull(gradient)
	return floats.AddScaledTo(gradient, score, f.kept, gradient)
}

// advance takes Newton's step from a measurement, or as much of it as is safe, and
// moves its score and its log-likelihood along. It returns the whole step's length.
func (f *fitter) advance(v *Measurement, factor *sym.Factor) float64 {
	gradient := f.withPrior(v.score)
	step := f.Step(f.theta, gradient, factor.Solve)
	whole, scratch := math.Sqrt(max(0, floats.Dot(step, gradient))), make([]float64, f.Size)
	before := f.scorers[0].Pull(scratch)
	for length := min(1, wildStep/whole); length > shortestStep; length /= 2 {
		theta := floats.AddScaledTo(slices.Clone(step), f.theta, length, step)
		if f.scorers[0].Set(theta) && f.scorers[0].Pull(scratch) > before-towardSingular {
			floats.Scale(length, step)
			change := sym.Sandwich(factor.Lower, f.Matrix().Identity()).Times(step)
			v.logLik += floats.Dot(step, v.score) - floats.Dot(step, change)/2
			floats.Sub(v.score, change)
			f.theta = theta
			break
		}
	}
	return whole
}

// sumUp makes the block from a measurement at theta and the curvature of the prior's unit.
func (f *fitter) sumUp(v Measurement, unit sym.Matrix, scores []float64) *block.Block {
	prior := unit.Scaled(f.kept)
	h := v.Evidence.Estimate(prior, f.separated, v.Coverage)
	factor := sym.Factorize(h.Matrix)

	r := &f.result
	r.Sampling, r.Free, r.Weak = v.outer.Plus(1, prior), f.Size-len(factor.Dropped)+len(f.separated), r.Weak || h.Least < hessian.Flat
	if f.Traits.FreeScale {
		r.Free--
	}
	if f.byPerson {
		r.Clustered = new(clusteredOuter(f.Matrix(), scores, f.Events).Plus(1, prior))
	}
	if r.LogLik = v.logLik; math.IsNaN(r.LogLik) {
		r.LogLik = f.logLik(f.theta)
	}
	theta := f.theta
	if (!f.paper || f.kept == 0) && !f.Diagonal() {
		// Twice the log-likelihood still to gain, beside what the algorithm's noise explains.
		gradient := f.withPrior(v.score)
		step := f.Step(f.theta, gradient, factor.Solve)
		explained := floats.Dot(factor.Inverse().Data, r.Within.Plus(1, r.Between).Plus(1, v.Evidence.Noise.Mirrored()).Data)
		r.Stalled = r.Stalled || floats.Dot(step, gradient) > 1+stalledPer*float64(f.Size)+stalledNoise*explained
		if f.Traits.Tastes != nil && !r.Weak && f.kept == 0 {
			// Blocks are combined before they are constrained, so this one keeps what the constraint held back.
			theta = floats.AddTo(slices.Clone(theta), theta, floats.SubTo(step, factor.Solve(gradient), step))
		}
	}
	_, bridge := block.LookAhead(f.Path(f.theta, v), factor)
	sums, bursts := v.Persons.Result()
	return &block.Block{
		Events: float64(f.events), Theta: theta, Safe: f.theta, Hessian: h.Matrix, Prior: prior, Separated: f.separated, Noise: h.WorstNoise,
		Variance: r.Sampling.Plus(1, r.Within).Plus(1, r.Between),
		Bridge:   bridge, Persons: sums, Bursts: bursts,
	}
}

// clusteredOuter adds to a zero outer the outer product of each person's total score.
func clusteredOuter(outer sym.Matrix, scores []float64, events []model.Event) sym.Matrix {
	size := outer.Size()
	var sums [][]float64
	place := map[uint64]int{}
	for i := range events {
		person := events[i].Person
		if _, seen := place[person]; !seen || person == 0 {
			place[person], sums = len(sums), append(sums, make([]float64, size))
		}
		floats.Add(sums[place[person]], scores[i*size:][:size])
	}
	for _, sum := range sums {
		outer.AddOuter(1, sum)
	}
	return outer.Mirrored()
}
