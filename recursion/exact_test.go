package recursion_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// The likelihoods here share no code with the families. Each takes the reported
// parameters, and an event with one variable.

var cdf = distuv.UnitNormal.CDF

// belowWeighted is ∫ f(z) φ(z) dz up to top, by Gauss and Legendre's rule.
func belowWeighted(top float64, f func(z float64) float64) (sum float64) {
	low, high := min(top-1, -6.5), min(top, 6.5)
	for i, x := range legendre.nodes {
		z := low + (high-low)*x
		sum += (high - low) * legendre.weights[i] * f(z) * distuv.UnitNormal.Prob(z)
	}
	return sum
}

var legendre = func() (rule struct{ nodes, weights [32]float64 }) {
	quad.Legendre{}.FixedLocations(rule.nodes[:], rule.weights[:], 0, 1)
	return rule
}()

var exactCases = map[string]struct {
	spec        string
	truth       map[string]float64
	probability func(p []float64, e *model.Event) float64
}{
	"probit": {families["probit"], map[string]float64{"intercept": 0.3, "x": 1}, func(p []float64, e *model.Event) float64 {
		return cdf((2*e.Outcome[0] - 1) * (p[0] + p[1]*e.Values[0]))
	}},
	"ordered": {families["ordered"], map[string]float64{"x": 1, "cut:1": -0.5, "cut:2": 0.8}, func(p []float64, e *model.Event) float64 {
		cuts, y := []float64{math.Inf(-1), p[1], p[2], math.Inf(1)}, int(e.Outcome[0])
		return cdf(cuts[y+1]-p[0]*e.Values[0]) - cdf(cuts[y]-p[0]*e.Values[0])
	}},
	"tobit": {families["tobit"], map[string]float64{"intercept": 0.5, "x": 1, "sigma": 2}, func(p []float64, e *model.Event) float64 {
		latent := distuv.Normal{Mu: p[0] + p[1]*e.Values[0], Sigma: p[2]}
		if e.Outcome[0] == 0 {
			return latent.CDF(0)
		}
		return latent.Prob(e.Outcome[0])
	}},
	"panel": {"family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3, 4]", map[string]float64{"intercept": 0.2, "x": 0.7, "rho": 0.4}, func(p []float64, e *model.Event) float64 {
		return belowWeighted(math.Inf(1), func(effect float64) float64 {
			all := 1.0
			for t, y := range e.Outcome {
				all *= cdf((2*y - 1) * (p[0] + p[1]*e.Values[t] + math.Sqrt(p[2])*effect) / math.Sqrt(1-p[2]))
			}
			return all
		})
	}},
	"full": {families["full"] + "\nintercepts: false", map[string]float64{"x": 1, "omega:b:c": 0.3, "omega:c:c": 1.3}, func(p []float64, e *model.Event) float64 {
		// The errors less the base's have the covariance omega. Two contrasts must be negative.
		omega, y := [3][3]float64{{}, {0, 1, p[1]}, {0, p[1], p[2]}}, int(e.Outcome[0])
		a, b := (y+1)%3, (y+2)%3
		cov := func(j, k int) float64 { return omega[j][k] - omega[j][y] - omega[y][k] + omega[y][y] }
		limit := func(j int) float64 { return p[0] * (e.Values[y] - e.Values[j]) / math.Sqrt(cov(j, j)) }
		rho, second := cov(a, b)/math.Sqrt(cov(a, a)*cov(b, b)), limit(b)
		return belowWeighted(limit(a), func(z float64) float64 { return cdf((second - rho*z) / math.Sqrt(1-rho*rho)) })
	}},
}

// exactMaximum takes Newton steps on finite differences. It returns the maximum,
// the log-likelihood there, and the model-based and sandwich covariances.
func exactMaximum(events []model.Event, from []float64, probability func([]float64, *model.Event) float64) (top []float64, logLik float64, plain, sandwich *mat.Dense) {
	total := func(p []float64) (sum float64) {
		for i := range events {
			sum -= math.Log(probability(p, &events[i]))
		}
		return sum
	}
	k, central := len(from), &fd.Settings{Formula: fd.Central, Step: 1e-4}
	top, plain, sandwich = slices.Clone(from), new(mat.Dense), new(mat.Dense)
	hessian, outer := mat.NewSymDense(k, nil), mat.NewSymDense(k, nil)
	fd.Hessian(hessian, total, top, &fd.Settings{Formula: fd.Forward, Step: 1e-4})
	must(0, plain.Inverse(hessian))
	for range 2 {
		var step mat.VecDense
		step.MulVec(plain, mat.NewVecDense(k, fd.Gradient(nil, total, top, central)))
		floats.Sub(top, step.RawVector().Data)
	}
	for i := range events {
		score := fd.Gradient(nil, func(p []float64) float64 { return math.Log(probability(p, &events[i])) }, top, central)
		outer.SymRankOne(outer, 1, mat.NewVecDense(k, score))
	}
	sandwich.Product(plain, outer, plain)
	return top, -total(top), plain, sandwich
}

func estimatesOf(r *recursion.Report) (estimates []float64) {
	for _, p := range r.Parameters {
		estimates = append(estimates, *p.Estimate)
	}
	return estimates
}

func TestFitsAndStreamsFindAnExactMaximum(t *testing.T) {
	t.Parallel()
	for name, c := range exactCases {
		t.Run(name, func(t *testing.T) {
			m := parsed(c.spec + "\ntuning: {pilot: 1500}")
			events := draw(must(simulate.FromModel(m, c.truth, 1)), 4000, nil)
			fit, streamed := fitted(m, events), replay(t, m, events).Report()
			top, logLik, plain, sandwich := exactMaximum(events, estimatesOf(fit), c.probability)
			if fit.Status != recursion.OK || streamed.Status != recursion.OK || math.Abs(*fit.LogLik-logLik) > 0.05 {
				t.Errorf("the maximum is %v; the fit gives %s, and the stream %s", logLik, text(fit), text(streamed))
			}
			for i, p := range fit.Parameters {
				se, q := math.Sqrt(sandwich.At(i, i)), streamed.Parameters[i]
				// A fit's own noise is at most 0.02 standard errors.
				if math.Abs(*p.Estimate-top[i]) > 4*0.02*se || math.Abs(*p.SE/se-1) > 0.07 || math.Abs(*p.SEModel/math.Sqrt(plain.At(i, i))-1) > 0.07 {
					t.Errorf("want %v ± %v; the fit has %s", top[i], se, text(p))
				}
				// With 2% more variance than the maximum, a stream's gap has a standard deviation of 0.14.
				if math.Abs(*q.Estimate-top[i]) > 4*0.14*se || math.Abs(*q.SE/se-1) > 0.15 {
					t.Errorf("want %v ± %v; the stream has %s", top[i], se, text(q))
				}
			}
		})
	}
}

// The errors' spread grows with x, so the outer product is not the Hessian.
func TestErrorsOfAWrongModelAreTheExactSandwich(t *testing.T) {
	t.Parallel()
	m, random := parsed(families["tobit"]), rand.New(rand.NewPCG(1, 2))
	events := make([]model.Event, 100_000)
	for i := range events {
		x := random.NormFloat64()
		events[i] = model.Event{Values: []float64{x}, Outcome: []float64{max(0, 2+x+(0.2+math.Abs(x))*random.NormFloat64())}}
	}
	fit := fitted(m, events)
	top, _, plain, sandwich := exactMaximum(events, estimatesOf(fit), exactCases["tobit"].probability)
	if sandwich.At(1, 1) < 2*plain.At(1, 1) {
		t.Fatal("the model is not wrong enough to show anything")
	}
	for _, r := range []*recursion.Report{fit, replay(t, m, events).Report()} {
		for i, p := range r.Parameters {
			if se := math.Sqrt(sandwich.At(i, i)); math.Abs(*p.Estimate-top[i]) > 0.6*se || math.Abs(*p.SE/se-1) > 0.07 {
				t.Errorf("%s: want %v ± %v, got %s", r.Interval, top[i], se, text(p))
			}
		}
	}
}
