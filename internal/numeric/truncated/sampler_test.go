package truncated

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// oneFactor is z_k = μ_k + a_k·f + b_k·e_k, whose score is a single integral
// over f in any number of dimensions.
type oneFactor struct{ mu, a, b []float64 }

func newOneFactor(d int, shift float64) oneFactor {
	src := rng.New(uint64(d))
	var p oneFactor
	for range d {
		p.mu = append(p.mu, shift+0.7*src.Normal()-0.5*math.Log(float64(d)))
		p.a, p.b = append(p.a, 0.6+0.4*src.Normal()), append(p.b, 0.5+src.Float64())
	}
	return p
}

func (p oneFactor) covariance() (cov []float64) {
	for k, a := range p.a {
		for _, other := range p.a {
			cov = append(cov, a*other)
		}
		cov[k*len(p.a)+k] += p.b[k] * p.b[k]
	}
	return cov
}

// score returns g, then gg, by the trapezoid rule.
func (p oneFactor) score() []float64 {
	d := len(p.mu)
	sums, h, total := make([]float64, d+d*d), make([]float64, d), 0.0
	for f := -15.0; f < 15; f += 0.05 {
		weight := normal.PDF(f)
		for k := range d {
			t := -(p.mu[k] + p.a[k]*f) / p.b[k]
			weight, h[k] = weight*normal.CDF(t), -normal.Mills(t)/p.b[k]
		}
		total += weight
		for k := range d {
			sums[k] += weight * h[k]
			for l := range d {
				other := h[l]
				if l == k {
					other = -(p.mu[k] + p.a[k]*f) / (p.b[k] * p.b[k])
				}
				sums[d+k*d+l] += weight * h[k] * other
			}
		}
	}
	for i := range sums {
		sums[i] /= total
	}
	return sums
}

// checkMean compares the mean of n scores with want, and returns their effort.
// The bound of 5.5 standard errors allows for thousands of skewed entries.
func checkMean(t *testing.T, mu, cov, want []float64, n, draws int) (effort Effort) {
	t.Helper()
	d, s, src := len(mu), new(Sampler), rng.New(5)
	var z Normal
	if !z.Set(cov, d) {
		t.Fatal("the covariance is refused")
	}
	got, sums, squares := make([]float64, d+d*d), make([]float64, d+d*d), make([]float64, d+d*d)
	for range n {
		s.Score(got, got[d:], mu, &z, &src, draws, &effort)
		for i, x := range got {
			sums[i] += (x - want[i]) / float64(n)
			squares[i] += (x - want[i]) * (x - want[i]) / float64(n)
		}
	}
	for i, bias := range sums {
		se := math.Sqrt(max(0, squares[i]-bias*bias) / float64(n))
		if !(math.Abs(bias) <= 5.5*se+1e-5*(1+math.Abs(want[i]))) {
			t.Errorf("entry %d: mean %g ± %.2g, want %g", i, want[i]+bias, se, want[i])
		}
	}
	return effort
}

func TestScoreIsUnbiasedInManyDimensions(t *testing.T) {
	for _, c := range []struct {
		d, scores, draws int
		shift            float64
		tilted           bool
	}{
		{1, 1, 16, 2, false}, {2, 4000, 1, 0, false}, {5, 4000, 16, 0, false}, {5, 500, 100, 0, false}, {5, 300, 40, 4, true},
		{15, 3000, 16, 0, false}, {15, 1000, 16, 2.2, true}, {64, 600, 16, 0, false}, {64, 150, 16, 3, true},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			p := newOneFactor(c.d, c.shift)
			effort := checkMean(t, p.mu, p.covariance(), p.score(), c.scores, c.draws)
			if effort.NoAccept > 0 || (effort.Tilted > 0) != c.tilted {
				t.Errorf("the effort is %+v", effort)
			}
			t.Logf("%+v", effort)
		})
	}
}

func TestScoreIsUnbiasedFarInTheTail(t *testing.T) {
	cov := []float64{4, -1, 0.6, -1, 1, 0.2, 0.6, 0.2, 1}
	var exact orthant.Exact
	exact.Set(cov, 3)
	// In the second direction the first bound drags the second coordinate up to its own.
	for _, direction := range [][]float64{{1, 1, 0.2}, {2, -0.3, -5}} {
		for _, far := range []float64{8, 200, 1e4, 1e6, 1e9} {
			mu, want := make([]float64, 3), make([]float64, 12)
			for k := range mu {
				mu[k] = far * direction[k]
			}
			exact.Score(want[:3], want[3:], mu)
			if effort := checkMean(t, mu, cov, want, 200, 16); effort.Tilted != 200 || effort.NoAccept > 0 {
				t.Errorf("at %v the effort is %+v", mu, effort)
			}
		}
	}
}

func TestScoreIsFiniteAndBoundedInWorkForAnyInput(t *testing.T) {
	src, s := rng.New(6), new(Sampler)
	values := []float64{0, 1, -1, 5, 1e3, -1e3, 1e6, -1e6, 1e20, -1e20, 1e300, -1e300, math.Inf(1), math.Inf(-1)}
	var z Normal
	for trial := range 1500 {
		d := []int{0, 1, 2, 3, 6, 14}[trial%6]
		p := newOneFactor(d, 0)
		for k := range d {
			p.mu[k] = values[src.Intn(1+trial/6%len(values))]
			p.b[k] *= []float64{1, 1e-3, 1e-9}[trial/6%3] // the last is singular to rounding
			if trial%97 == 0 {
				p.mu[k] = math.NaN()
			}
		}
		z.Set(p.covariance(), d)
		var effort Effort
		got := make([]float64, d+d*d)
		s.Score(got, got[d:], p.mu, &z, &src, 16, &effort)
		if slices.ContainsFunc(got, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
			t.Fatalf("trial %d: the score at %v is %v", trial, p.mu, got)
		}
		if effort.Proposals > int64(budget(d)+16*tiltedCap) {
			t.Fatalf("trial %d: %d proposals", trial, effort.Proposals)
		}
	}
}

// The curvature is found by finite differences with one stream.
func TestNearbyMeansGiveNearbyScores(t *testing.T) {
	for _, d := range []int{3, 15} {
		p, s := newOneFactor(d, 0), new(Sampler)
		var z Normal
		z.Set(p.covariance(), d)
		moved, jumps := slices.Clone(p.mu), 0
		moved[0] += 1e-3
		const scores = 1000
		for key := range uint64(scores) {
			var g [2][]float64
			for i, mu := range [][]float64{p.mu, moved} {
				src := rng.New(key)
				g[i] = make([]float64, d+d*d)
				s.Score(g[i], g[i][d:], mu, &z, &src, 16, new(Effort))
			}
			if !slices.EqualFunc(g[0][:d], g[1][:d], func(a, b float64) bool { return math.Abs(a-b) < 5e-3 }) {
				jumps++
			}
		}
		// A draw crosses the bound in about 16·|g|·0.001 of the scores.
		if jumps > scores/20 {
			t.Errorf("dimension %d: %d of %d scores jump", d, jumps, scores)
		}
	}
}

// BenchmarkSet times what each event costs when its set of alternatives is new.
func BenchmarkSet(b *testing.B) {
	for _, d := range []int{3, 7, 15, 63} {
		cov := slices.Repeat([]float64{0.5}, d*d)
		for i := range d {
			cov[i*d+i] = 1
		}
		b.Run(strconv.Itoa(d), func(b *testing.B) {
			var n Normal
			for b.Loop() {
				n.Set(cov, d)
			}
		})
	}
}
