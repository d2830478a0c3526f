package orthant

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// checkMean compares a sample's mean with want, to 4.5 standard errors.
func checkMean(t *testing.T, what string, sample []float64, want float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(sample, nil)
	if se := sd / math.Sqrt(float64(len(sample))); !(math.Abs(mean-want) < 4.5*se) {
		t.Errorf("%s: mean %v ± %.2g, want %v", what, mean, se, want)
	}
}

// Given the event, z has the mean μ + Sg and the covariance S + S(gg − gg′)S.
func TestSamplerHasTheExactMoments(t *testing.T) {
	const draws = 3000
	src := rng.New(1)
	var e Exact
	var sampler Sampler
	for trial := range 90 {
		d, ridge := 1+trial%3, []float64{0.5, 0.5, 0.01, 1e-7}[src.Intn(4)]
		s, mu := covariance(&src, d, 2, ridge), vector(&src, d, []float64{0, 6, 60}[src.Intn(3)], 1)
		g, gg, z := make([]float64, d), make([]float64, d*d), make([]float64, draws*d)
		e.Set(s, d)
		logP := e.Score(g, gg, mu)
		if logP < -1e4 { // where the exact moments cancel
			continue
		}
		sampler.Set(mu, s)
		if accepted, _ := sampler.Sample(z, 10*draws, &src); accepted != draws || !(floats.Max(z) < 0) {
			t.Fatalf("mu %v, S %v: %d accepted, up to %v", mu, s, accepted, floats.Max(z))
		}
		row := func(m []float64, i int) []float64 { return m[i*d:][:d] }
		for i := range d {
			for j := range i + 1 {
				pullI, pullJ := floats.Dot(row(s, i), g), floats.Dot(row(s, j), g)
				want := s[i*d+j] - pullI*pullJ
				for k := range d {
					want += s[i*d+k] * floats.Dot(row(gg, k), row(s, j))
				}
				var first, second []float64
				for v := range slices.Chunk(z, d) {
					first, second = append(first, v[i]), append(second, (v[i]-mu[i]-pullI)*(v[j]-mu[j]-pullJ))
				}
				what := fmt.Sprintf("mu %v, S %v, log P %.4g, entry %d,%d", mu, s, logP, i, j)
				if checkMean(t, what, first, mu[i]+pullI); logP > -200 {
					checkMean(t, what, second, want)
				}
			}
		}
	}
}

func TestSamplerInManyDimensions(t *testing.T) {
	const d, draws = 63, 600
	src := rng.New(2)
	var f Factor
	var g Gradient
	var sampler Sampler
	for _, mean := range []float64{-2, 3, 50} { // P is about 0.01, 1e-16 and 1e-1100
		p := problem{vector(&src, d, mean, 1), vector(&src, d, 0.75, 0.05), vector(&src, d, 0.7, 0.1)}
		s, z := p.covariance(), make([]float64, draws*d)
		f.Set(p.mu, p.b, p.sd)
		f.Exact(&g)
		sampler.Set(p.mu, s)
		if accepted, _ := sampler.Sample(z, 10*draws, &src); accepted != draws {
			t.Fatalf("mean %v: %d accepted", mean, accepted)
		}
		for i := range d {
			var sample []float64
			for v := range slices.Chunk(z, d) {
				sample = append(sample, v[i])
			}
			checkMean(t, fmt.Sprint("mean ", mean, ", entry ", i), sample, p.mu[i]+floats.Dot(s[i*d:][:d], g.Mu))
		}
	}
}

func TestSamplerFindsTheSaddlePoint(t *testing.T) {
	src := rng.New(3)
	var sampler Sampler
	for trial := range 1500 {
		d := []int{2, 3, 3, 5, 8, 15}[trial%6]
		if trial%50 == 0 {
			d = 63
		}
		s := covariance(&src, d, max(1, d-1-src.Intn(2)), []float64{0.3, 1e-3, 1e-6, 1e-9}[src.Intn(4)])
		mu := vector(&src, d, 0, []float64{1, 5, 50}[src.Intn(3)])
		z := make([]float64, d)
		if !sampler.Set(mu, s) {
			t.Fatalf("trial %d: refused", trial)
		}
		accepted, _ := sampler.Sample(z, 2000, &src)
		if !(floats.Max(z) < 0) || accepted == 0 && sampler.best.bound > -1e9 {
			t.Errorf("trial %d: d = %d, bound %.4g, %d accepted, up to %v", trial, d, sampler.best.bound, accepted, floats.Max(z))
		}
	}
}

func TestSamplerCouplesNearbyProblems(t *testing.T) {
	const d, draws = 7, 8
	src := rng.New(4)
	s, mu := covariance(&src, d, d, 0.3), vector(&src, d, 3, 1)
	var sampler Sampler
	sample := func(key uint64) []float64 {
		z, src := make([]float64, d*draws), rng.New(key)
		sampler.Set(mu, s)
		sampler.Sample(z, 1000, &src)
		return z
	}
	apart := 0
	for key := range uint64(100) {
		before := sample(key)
		mu[key%d] += 1e-3
		if !floats.EqualApprox(before, sample(key), 0.01) {
			apart++
		}
	}
	if apart > 5 {
		t.Errorf("%d of 100 pairs of samples came apart", apart)
	}
}

func TestSamplerStopsAtItsCap(t *testing.T) {
	src := rng.New(5)
	var sampler Sampler
	s, mu, z := covariance(&src, 4, 4, 0.1), vector(&src, 4, 2, 1), make([]float64, 400)
	if n := testing.AllocsPerRun(3, func() {
		sampler.Set(mu, s)
		if accepted, proposals := sampler.Sample(z, 7, &src); accepted > 7 || proposals != 7 {
			t.Errorf("%d accepted of %d", accepted, proposals)
		}
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}
