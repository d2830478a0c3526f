package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/model"
)

func parsed(t *testing.T, text string) *problem.Problem {
	m, err := model.Parse([]byte(text), "")
	if err != nil {
		t.Fatal(err)
	}
	return problem.New(m)
}

// single is the estimate of one coefficient from n events, with the standard
// error 1/√n. Its bridge has the given values, in standard errors.
func single(t *testing.T, n float64, bridge func(share float64) float64) *Estimate {
	p := parsed(t, "family: probit\noutcome: y")
	total := p.Matrix().Identity().Scaled(n)
	b := &block.Block{Events: n, Theta: []float64{0}, Safe: []float64{0}, Hessian: total, Variance: total, Prior: p.Matrix()}
	for k := range p.Points {
		b.Bridge = append(b.Bridge, []float64{bridge(float64(k+1)/float64(p.Points)) / math.Sqrt(n)})
	}
	return New(p, b, Options{Level: 0.95, AnytimeScale: 100})
}

func describe(e *Estimate) Value {
	return e.Describe([]string{"x"}, func(dst, theta []float64) { dst[0] = theta[0] })[0]
}

func still(float64) float64 { return 0 }

func TestTheAnytimeIntervalSurvivesAnUnderstatedError(t *testing.T) {
	const runs, looks, understated = 20_000, 200, 0.9
	var times, radii []float64
	for k := range looks {
		n := 100 * math.Pow(1.05, float64(k))
		times, radii = append(times, n), append(radii, understated*describe(single(t, n, still)).AnytimeUpper)
	}
	random, failed := rand.New(rand.NewPCG(1, 2)), 0.0
	for range runs {
		var sum, before float64
		for k, n := range times {
			if sum, before = sum+math.Sqrt(n-before)*random.NormFloat64(), n; math.Abs(sum/n) > radii[k] {
				failed += 1.0 / runs
				break
			}
		}
	}
	if t.Logf("it fails in %.3f of the runs", failed); failed > 0.05+3*math.Sqrt(0.05*0.95/runs) {
		t.Errorf("with an error understated by 10%%, it fails in %.3f of the runs", failed)
	}
}

func TestAPathThatHardlyMovesDoesNotShrinkTheInterval(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var sum float64
	for name, bridge := range map[string]func(float64) float64{
		"still": still,
		"faint": func(share float64) float64 {
			sum += 0.01 * random.NormFloat64() / math.Sqrt(128)
			return sum * (1 - share)
		},
	} {
		// A bridge's root mean square is under 0.13 in one case in a thousand.
		if v := describe(single(t, 1e4, bridge)); v.Upper < 6.747*0.13*v.SE {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

// A Brownian bridge passes 2.4 once in 50,000 looks, which is all that the allowance
// for false alarms needs. Paths with heavy-tailed steps go further.
func TestDriftNeedsAMarginForHeavyTails(t *testing.T) {
	for peak, want := range map[float64]bool{2.6: false, 3.1: true} {
		e := single(t, 1e4, func(share float64) float64 { return 2 * peak * min(share, 1-share) })
		if got := e.Drifting() != nil; got != want || e.Turn() != 5000 {
			t.Errorf("a peak of %v is drift: %v, from %v", peak, got, e.Turn())
		}
	}
}

func TestEachSignOfAFragileCovariance(t *testing.T) {
	p := parsed(t, "alternatives: [a, b, c]\nchoice: y\nintercepts: false")
	for name, c := range map[string]struct {
		correlation, events, prior, noise float64
		want                              Fragility
	}{
		"sound":                   {0.3, 1e4, 0.1, 0.1, Secure},
		"not yet secure":          {0.9, 250, 0, 0, Sound},
		"precise near the edge":   {0.999, 1e9, 0, 0, Secure},
		"an interval to the edge": {0.9, 30, 0, 0, Weak},
		"on the edge":             {0.999, 1e4, 0, 0, Singular},
		"mostly prior":            {0.3, 1e4, 0.5, 0, Weak},
		"mostly noise":            {0.3, 1e4, 0, 0.8, Weak},
	} {
		theta, err := p.Model.NewScorer().Working([]float64{c.correlation, 1})
		if err != nil {
			t.Fatal(err)
		}
		total := p.Matrix().Identity().Scaled(c.events)
		b := &block.Block{Theta: theta, Safe: theta, Hessian: total, Variance: total, Prior: total.Scaled(c.prior), Noise: c.noise}
		if got, seen := New(p, b, Options{}).Fragility(); got != c.want {
			t.Errorf("%s: got %v (%s), want %v", name, got, seen, c.want)
		}
	}
}
