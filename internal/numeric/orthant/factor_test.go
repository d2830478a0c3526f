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

// problem is the input of a Factor.
type problem struct{ mu, b, sd []float64 }

func randomProblem(src *rng.Source, d, q int, wall bool, spread, small float64) problem {
	p := problem{vector(src, d, 0, spread), vector(src, q*d, 0, 0.6), make([]float64, d)}
	own := 0.2 + src.Float64()
	for j := range d {
		p.sd[j] = (0.4 + src.Float64()) * []float64{1, small}[src.Intn(2)]
		if q > 1 || wall {
			p.b[(q-1)*d+j] = -own
		}
	}
	if wall {
		p.sd[src.Intn(d)] = 0
	}
	return p
}

func (p problem) covariance() []float64 {
	d := len(p.mu)
	s := make([]float64, d*d)
	for i := range d {
		for column := range slices.Chunk(p.b, d) {
			floats.AddScaled(s[i*d:][:d], column[i], column)
		}
		s[i*d+i] += p.sd[i] * p.sd[i]
	}
	return s
}

// slopes differentiates logProb by finite differences, in the order of flat.
func (p problem) slopes(logProb func() float64) (all []float64) {
	const h = 1e-5
	for _, part := range [][]float64{p.mu, p.b, p.sd} {
		for i, x := range part {
			if x == 0 { // the wall's sd
				all = append(all, 0)
				continue
			}
			part[i] = x + h
			up := logProb()
			part[i] = x - h
			all = append(all, (up-logProb())/(2*h))
			part[i] = x
		}
	}
	return all
}

func flat(g *Gradient) []float64 { return slices.Concat(g.Mu, g.B, g.SD) }

func TestFactorLogProbMatchesExact(t *testing.T) {
	src := rng.New(1)
	var f Factor
	var n Integrator
	for trial := range 1200 {
		q, small := 1+trial%2, []float64{1, 0.2, 0.001}[src.Intn(3)]
		if q == 2 {
			small = max(small, 0.1)
		}
		p := randomProblem(&src, 1+trial%3, q, trial%5 < 2, []float64{1, 4, 30}[src.Intn(3)], small)
		f.Set(p.mu, p.b, p.sd)
		if got, want := f.LogProb(), n.LogProb(p.mu, p.covariance()); !(math.Abs(got-want) < []float64{1e-6, 5e-5}[q-1]-2e-8*want) {
			t.Errorf("%v: log P = %.12g, want %.12g", p, got, want)
		}
	}
}

func TestFactorExactMatchesBruteForce(t *testing.T) {
	src := rng.New(2)
	var f Factor
	var g Gradient
	for trial := range 24 {
		p := randomProblem(&src, []int{4, 9, 30}[trial%3], 1, false, []float64{1, 6}[trial%2], 0.3)
		brute := func() float64 {
			_, logP := oneFactor(p.mu, p.b, p.sd, 0.02)
			return logP
		}
		f.Set(p.mu, p.b, p.sd)
		if got, want := f.Exact(&g), brute(); !(math.Abs(got-want) < 1e-7) {
			t.Errorf("%v: log P = %.12g, want %.12g", p, got, want)
		}
		if got, want := flat(&g), p.slopes(brute); !floats.EqualApprox(got, want, 1e-5) {
			t.Errorf("%v: gradient %v, want %v", p, got, want)
		}
	}
}

func TestFactorScoreIsUnbiased(t *testing.T) {
	const runs = 6000
	src := rng.New(3)
	var f Factor
	var n Integrator
	var g Gradient
	for trial := range 60 {
		d, q := 1+src.Intn(3), 1+trial%3
		if trial%10 == 0 {
			d, q = 12, 2
		}
		p := randomProblem(&src, d, q, trial%4 > 0, []float64{0.7, 0.7, 3, 25}[src.Intn(4)], 0.4)
		want := p.slopes(func() float64 {
			if d <= MaxExact {
				return n.LogProb(p.mu, p.covariance())
			}
			f.Set(p.mu, p.b, p.sd)
			return f.LogProb()
		})
		f.Set(p.mu, p.b, p.sd)
		got := make([][]float64, len(want))
		for range runs {
			if accepted, _ := f.Score(&g, 2, 2000, &src); accepted != 2 {
				t.Fatalf("%v: reached the cap", p)
			}
			for i, v := range flat(&g) {
				got[i] = append(got[i], v)
			}
		}
		for i := range want {
			// A limit that binds in fewer than 1 draw in runs does not show in the standard error.
			mean, sd := stat.MeanStdDev(got[i], nil)
			if !(math.Abs(mean-want[i]) < 4.5*sd/math.Sqrt(runs)+3.0/runs) {
				t.Errorf("%v: entry %d averages %v ± %.2g, want %v", p, i, mean, sd/math.Sqrt(runs), want[i])
			}
		}
	}
}

func TestFactorCopesWithExtremes(t *testing.T) {
	src := rng.New(4)
	var f Factor
	var g Gradient
	for trial := range 3000 {
		spread := []float64{1, 10, 300, 1e6, 1e60}[trial%5]
		small := []float64{1, 0.05, 1e-3}[src.Intn(3)]
		p := randomProblem(&src, 1+src.Intn(63), 1+src.Intn(2), src.Intn(2) == 0, spread, small)
		f.Set(p.mu, p.b, p.sd)
		accepted, _ := f.Score(&g, 4, 5000, &src)
		sum := floats.Sum(flat(&g))
		if trial%7 == 0 {
			sum += f.LogProb()
		}
		// Sharp limits that oppose each other can pinch x into a sliver, which the cap is for.
		if math.IsNaN(sum) || math.IsInf(sum, 0) || (spread <= 300 && small == 1 || spread <= 10 && small >= 0.05) && accepted == 0 {
			t.Errorf("trial %d: %d accepted, and the results add to %v", trial, accepted, sum)
		}
	}
}

func BenchmarkFactor(b *testing.B) {
	for _, d := range []int{15, 63} {
		src := rng.New(5)
		p := problem{vector(&src, d, -2.5, 1.3), append(vector(&src, d, 0, 0.1), vector(&src, d, -0.84, 0)...), vector(&src, d, 0.84, 0)}
		p.sd[0], p.b[0] = 0, -0.55
		var f Factor
		var g Gradient
		b.Run(fmt.Sprint("score/", d), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				f.Set(p.mu, p.b, p.sd)
				f.Score(&g, 8, 1000, &src)
			}
		})
		b.Run(fmt.Sprint("logprob/", d), func(b *testing.B) {
			for b.Loop() {
				f.Set(p.mu, p.b, p.sd)
				f.LogProb()
			}
		})
	}
}
