package orthant

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// choiceProblem simulates a choice among d+1 alternatives whose errors have
// loadings of the given spread on one factor, and standard deviations near sd.
func choiceProblem(src *rng.Source, d int, spread, sd float64) (p problem) {
	mean, loading, own, f := vector(src, d+1, 0, 1.5), vector(src, d+1, 0, spread), vector(src, d+1, sd, sd/8), src.Normal()
	utility := make([]float64, d+1)
	for j := range utility {
		utility[j] = mean[j] + loading[j]*f + own[j]*src.Normal()
	}
	chosen := floats.MaxIdx(utility)
	for j := range utility {
		if j != chosen {
			p.mu, p.b, p.sd = append(p.mu, mean[j]-mean[chosen]), append(p.b, loading[j]-loading[chosen]), append(p.sd, own[j])
		}
	}
	p.b = append(p.b, vector(src, d, -own[chosen], 0)...)
	return p
}

func TestIntegratorMatchesQuadrature(t *testing.T) {
	src := rng.New(1)
	var n Integrator
	var f Factor
	for _, c := range []struct{ spread, sd, tolerance float64 }{{0, 0.8, 0.003}, {0.7, 0.6, 0.01}, {1, 0.15, 0.02}} {
		for _, d := range []int{4, 7, 15, 63} {
			var errors []float64
			for range 30 {
				p := choiceProblem(&src, d, c.spread, c.sd)
				f.Set(p.mu, p.b, p.sd)
				errors = append(errors, n.LogProb(p.mu, p.covariance())-f.LogProb())
			}
			rms := floats.Norm(errors, 2) / math.Sqrt(float64(len(errors)))
			t.Logf("loadings %v, sd %v, d = %d: mean error %.4f, root mean square %.4f", c.spread, c.sd, d, stat.Mean(errors, nil), rms)
			if !(rms < c.tolerance) {
				t.Error("that is above", c.tolerance)
			}
		}
	}
}

func TestIntegratorInTheTail(t *testing.T) {
	src := rng.New(2)
	var n Integrator
	for trial := range 200 {
		d := []int{4, 9, 20}[trial%3]
		mu, loading, sd := vector(&src, d, []float64{3, 10, 50, 1000}[trial%4], 3), vector(&src, d, 0.5, 0.5), vector(&src, d, 0.8, 0.1)
		s, want := oneFactor(mu, loading, sd, 0.02)
		if got := n.LogProb(mu, s); !(math.Abs(got-want) < 0.01) {
			t.Errorf("mu %v: log P = %v, want %v", mu, got, want)
		}
		floats.Scale(math.Pow(10, 55*src.Float64()), mu)
		if got := n.LogProb(mu, s); !(got < want+0.01) || math.IsInf(got, 0) {
			t.Errorf("mu %v: log P = %v", mu, got)
		}
	}
}

// An elasticity is a small finite difference of log P.
func TestIntegratorIsSmooth(t *testing.T) {
	const d, h = 7, 1e-3
	src := rng.New(3)
	var n Integrator
	p := choiceProblem(&src, d, 0.4, 0.8)
	s, values := p.covariance(), make([]float64, 2000)
	for i := range values {
		p.mu[0] += h
		p.mu[1] -= h
		values[i] = n.LogProb(p.mu, s)
		if i >= 2 && math.Abs(values[i]-2*values[i-1]+values[i-2]) > 0.01*h {
			t.Fatalf("the slope jumps at step %d: %v", i, values[i-2:i+1])
		}
	}
}

func BenchmarkIntegrator(b *testing.B) {
	for _, d := range []int{7, 15, 63} {
		src := rng.New(1)
		p := choiceProblem(&src, d, 0, 0.8)
		s := p.covariance()
		var n Integrator
		b.Run(fmt.Sprint(d), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				n.LogProb(p.mu, s)
			}
		})
	}
}
