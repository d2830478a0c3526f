package recursion

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// conclude measures the curvature and the scores' variance at theta.
func (f *fitter) conclude(method Method) *summary {
	f.result.Passes = max(f.result.Passes, f.passes)
	f.meter.phase(0.95)
	f.exact = true
	n := len(f.events)
	budget := 400_000
	if method == Paper && !f.exactable {
		budget = 50_000
	}
	// A small sample can afford the many draws that a precise Hessian needs.
	f.setDraws(min(max(f.draws(), 16*budget/(2*f.size*n)*4), 512))
	unit := f.pullCurvature(f.scorers[0], f.theta)
	plan := surveyPlan{key: rng.Key(f.key, 3), probes: f.affordable(budget)}
	plan.rough = curvature{Outer: f.rough}.assess(unit.Scaled(f.pull), f.separated, unprobed).bread
	if !f.exactable && plan.probes > 0 {
		plan.repeats = max(4000, 20*f.size)
	}
	var scores []float64
	if f.clusters != nil {
		scores = make([]float64, n*f.size)
		plan.visit = func(i int, g []float64, _ float64) bool {
			copy(scores[i*f.size:], g)
			return false
		}
	}
	v := f.survey(f.theta, plan)
	if method == Paper && f.fragile(v, unit.Scaled(f.pull)) {
		f.kept = f.pull
	}
	pull := unit.Scaled(f.kept)
	a := v.curvature.assess(pull, f.separated, v.trust)
	factor := sym.Factorize(a.bread)

	r := &f.result
	r.Sampling, r.Free, r.Weak = v.outer.Plus(1, pull), f.size-len(factor.Dropped)+len(f.separated), r.Weak || a.least < flat
	if f.wide() && f.model.Spec().Family == "mnp" {
		r.Free-- // the scale is left free
	}
	if f.clusters != nil {
		r.Clustered = new(clusteredOuter(f.matrix(), scores, f.clusters).Plus(1, pull))
	}
	if r.LogLik = v.logLik; math.IsNaN(r.LogLik) {
		r.LogLik = f.logLik(f.theta)
	}
	if (method == Default || f.kept == 0) && !f.wide() {
		// Twice the log-likelihood still to gain, beside what the algorithm's noise explains.
		gradient := make([]float64, f.size)
		f.scorers[0].Set(f.theta)
		f.scorers[0].Pull(gradient)
		floats.AddScaledTo(gradient, v.score, f.kept, gradient)
		explained := floats.Dot(factor.Inverse().Data, r.Within.Plus(1, r.Between).Plus(1, v.curvature.Noise.Mirrored()).Data)
		r.Stalled = r.Stalled || floats.Dot(factor.Solve(gradient), gradient) > 1+0.05*float64(f.size)+10*explained
	}
	_, bridge := lookAhead(f.path(f.theta, v), factor)
	return &summary{
		Events: float64(n), Theta: f.theta, Safe: f.theta, Bread: a.bread, Pull: pull, Separated: f.separated, Noise: a.worstNoise,
		Meat:   r.Sampling.Plus(1, r.Within).Plus(1, r.Between),
		Bridge: bridge,
	}
}

// clusteredOuter adds to a zero outer the outer product of each cluster's total score.
func clusteredOuter(outer sym.Matrix, scores []float64, clusters []int) sym.Matrix {
	size := outer.Size()
	var sums [][]float64
	place := map[int]int{}
	for i, cluster := range clusters {
		if _, seen := place[cluster]; !seen {
			place[cluster], sums = len(sums), append(sums, make([]float64, size))
		}
		floats.Add(sums[place[cluster]], scores[i*size:][:size])
	}
	for _, sum := range sums {
		outer.AddOuter(1, sum)
	}
	return outer.Mirrored()
}
