package orthant

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// choice returns the means of n rivals less a chosen one's, and every error's
// standard deviation. The chosen one is mostly the one that its errors favour.
func choice(src *rng.Source, n int, spread, unequal float64) (mu []float64, c float64, sd []float64) {
	best, highest := 0, math.Inf(-1)
	for j := range n + 1 {
		mu, sd = append(mu, spread*src.Normal()), append(sd, math.Exp(unequal*src.Normal()))
		if u := mu[j] + sd[j]*src.Normal(); u > highest {
			best, highest = j, u
		}
	}
	if src.Float64() < 0.2 {
		best = src.Intn(n + 1)
	}
	floats.AddConst(-mu[best], mu)
	c = sd[best]
	return slices.Delete(mu, best, best+1), c, slices.Delete(sd, best, best+1)
}

func TestLineAgreesWithFactor(t *testing.T) {
	src := rng.New(5)
	for _, n := range []int{1, 2, 3, 7, 20, 300} {
		for _, unequal := range []float64{0, 0.5} {
			if n > 63 && unequal > 0 {
				continue // only unlabelled offers are so many, and their errors are alike
			}
			var l Line
			var f Factor
			var got, want Gradient
			var bias, worst, worstSlope, strips, kept float64
			const cases = 400
			for i := range cases {
				mu, c, sd := choice(&src, n, []float64{0, 0.7, 1.5, 3}[i%4], unequal)
				l.Set(c, sd)
				logProb, precise := l.Integrate(mu)
				if !precise {
					continue
				}
				l.Gradient(&got)
				f.Set(mu, slices.Repeat([]float64{-c}, n), sd)
				gap := logProb - f.Exact(&want)
				bias, worst, strips, kept = bias+gap/cases, max(worst, math.Abs(gap)), strips+float64(len(l.weights))/cases, kept+1
				a, b := slices.Concat(got.Mu, got.B, got.SD), slices.Concat(want.Mu, want.B, want.SD)
				worstSlope = max(worstSlope, floats.Distance(a, b, math.Inf(1))/(1+floats.Norm(b, math.Inf(1))))
			}
			t.Logf("%d rivals, unequal %v: bias %.1e, worst %.1e, in a slope %.1e, %.2f strips, %v kept", n, unequal, bias, worst, worstSlope, strips, kept)
			if math.Abs(bias) > 1e-5 || worst > 1e-4 || worstSlope > 1e-3 || kept < 0.95*cases {
				t.Error("that is too far off")
			}
		}
	}
}

func TestLineHasTheSecondDerivatives(t *testing.T) {
	const n, q, h = 6, 2, 1e-4
	src := rng.New(6)
	for range 50 {
		mu, c, sd := choice(&src, n, 1.5, 0.3)
		z := make([]float64, q*n)
		for i := range z {
			z[i] = src.Normal()
		}
		var l Line
		l.Set(c, sd)
		l.Integrate(mu)
		g, gg, again, along := make([]float64, n), make([]float64, n*n), make([]float64, n), make([]float64, q*q)
		l.Score(g, gg)
		l.ScoreAlong(again, along, z, q)

		want, wantAlong := make([]float64, n*n), make([]float64, q*q)
		for j := range n {
			var f Factor
			var slope Gradient
			for _, step := range []float64{h, -h} {
				moved := slices.Clone(mu)
				moved[j] += step
				f.Set(moved, slices.Repeat([]float64{-c}, n), sd)
				f.Exact(&slope)
				floats.AddScaled(want[j*n:][:n], 0.5/step+g[j]/2, slope.Mu)
			}
			for i := range wantAlong {
				wantAlong[i] += z[i/q*n+j] * floats.Dot(want[j*n:][:n], z[i%q*n:][:n])
			}
		}
		if !floats.EqualApprox(gg, want, 5e-4) || !floats.EqualApprox(along, wantAlong, 2e-3) || !floats.EqualApprox(g, again, 1e-6) {
			t.Fatalf("at %v: got %v and %v, want %v and %v", mu, gg, along, want, wantAlong)
		}
	}
}

func TestLineIsFiniteAndOwnsUpFarOut(t *testing.T) {
	var l Line
	var g Gradient
	for _, c := range []struct {
		mu, sd  float64
		precise bool
	}{{1e3, 1, false}, {1e60, 1, false}, {-1e60, 1, true}, {0, 1e-4, false}} {
		l.Set(1, []float64{1, c.sd})
		logProb, precise := l.Integrate([]float64{0, c.mu})
		l.Gradient(&g)
		if all := logProb + floats.Sum(slices.Concat(g.Mu, g.B, g.SD)); precise != c.precise || math.IsNaN(all-all) {
			t.Errorf("%+v: got %v, %v and %v", c, logProb, precise, g)
		}
	}
}

func BenchmarkLine(b *testing.B) {
	for _, n := range []int{3, 7, 100} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			src, cases := rng.New(1), [256][]float64{}
			for i := range cases {
				cases[i], _, _ = choice(&src, n, 1, 0)
			}
			var l Line
			var g Gradient
			l.Set(1, slices.Repeat([]float64{1}, n))
			for i := 0; b.Loop(); i++ {
				l.Integrate(cases[i%len(cases)])
				l.Gradient(&g)
			}
		})
	}
}
