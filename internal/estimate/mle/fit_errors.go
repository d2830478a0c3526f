package mle

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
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
	if f.paper && !f.hasExact {
		budget = paperErrorsBudget
	}
	f.setDraws(min(max(f.Draws(), vectorDraws*budget/(2*f.Size*n)*budgetDraws), mostErrorDraws))
	unit := f.PriorCurvature(f.scorers[0], f.theta)
	plan := Plan{Key: rng.Key(f.key, 3), Probes: f.affordable(budget), ByPerson: f.byPerson}
	plan.Rough = hessian.FromOuter(f.outer, unit.Scaled(f.PriorWeight), f.separated)
	if !f.hasExact && plan.Probes > 0 {
		plan.Repeats = f.repeats()
	}
	var scores []float64
	if f.byPerson {
		scores = make([]float64, n*f.Size)
		plan.Visit = func(i int, g []float64, _ float64) bool {
			copy(scores[i*f.Size:], g)
			return false
		}
	}
	v := f.Measure(f.theta, plan)
	if f.paper && f.fragile(v, unit.Scaled(f.PriorWeight)) {
		f.kept = f.PriorWeight
	}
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
	if (!f.paper || f.kept == 0) && !f.Diagonal() {
		// Twice the log-likelihood still to gain, beside what the algorithm's noise explains.
		gradient := make([]float64, f.Size)
		f.scorers[0].Set(f.theta)
		f.scorers[0].Pull(gradient)
		floats.AddScaledTo(gradient, v.score, f.kept, gradient)
		explained := floats.Dot(factor.Inverse().Data, r.Within.Plus(1, r.Between).Plus(1, v.Evidence.Noise.Mirrored()).Data)
		r.Stalled = r.Stalled || floats.Dot(factor.Solve(gradient), gradient) > 1+stalledPer*float64(f.Size)+stalledNoise*explained
	}
	_, bridge := block.LookAhead(f.Path(f.theta, v), factor)
	sums, bursts := v.Persons.Result()
	return &block.Block{
		Events: float64(n), Theta: f.theta, Safe: f.theta, Hessian: h.Matrix, Prior: prior, Separated: f.separated, Noise: h.WorstNoise,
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
