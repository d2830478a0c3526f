package orthant

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// covariance returns a random d×d matrix of the given rank, plus a ridge.
func covariance(src *rng.Source, d, rank int, ridge float64) []float64 {
	s, v := make([]float64, d*d), make([]float64, d)
	for range rank {
		for i := range v {
			v[i] = src.Normal() / math.Sqrt(float64(rank))
		}
		for i := range v {
			floats.AddScaled(s[i*d:][:d], v[i], v)
		}
	}
	for i := range d {
		s[i*d+i] += ridge
	}
	return s
}

func vector(src *rng.Source, d int, mean, sd float64) []float64 {
	v := make([]float64, d)
	for i := range v {
		v[i] = mean + sd*src.Normal()
	}
	return v
}

// oneFactor returns the covariance of loading·f + sd·ε, and its log P by
// brute force: the trapezoid rule over f on a fine grid.
func oneFactor(mu, loading, sd []float64, step float64) (s []float64, logP float64) {
	d := len(mu)
	s = make([]float64, d*d)
	for i := range d {
		floats.AddScaled(s[i*d:][:d], loading[i], loading)
		s[i*d+i] += sd[i] * sd[i]
	}
	f := func(x float64) float64 {
		sum := normal.LogPDF(x)
		for i := range mu {
			sum += normal.LogCDF(-(mu[i] + loading[i]*x) / sd[i])
		}
		return sum
	}
	low, high := -1e4, 1e4
	for high-low > step {
		if a, b := (2*low+high)/3, (low+2*high)/3; f(a) < f(b) {
			low = a
		} else {
			high = b
		}
	}
	top, sum := f(low), 1.0
	for _, h := range []float64{-step, step} {
		for i, y := 1.0, 1.0; y > 1e-18; i++ {
			y = math.Exp(f(low+i*h) - top)
			sum += y
		}
	}
	return s, top + math.Log(sum*step)
}

func TestExactMatchesBruteForce(t *testing.T) {
	src := rng.New(1)
	var e Exact
	for _, spread := range []float64{0.5, 2, 6, 40} {
		for _, small := range []float64{1, 0.2, 0.005} {
			for trial := range 90 {
				d := 1 + trial%3
				mu, loading, sd := vector(&src, d, 0, spread), vector(&src, d, 0, 1), make([]float64, d)
				for i := range sd {
					sd[i] = (0.5 + src.Float64()) * []float64{1, small, small}[src.Intn(3)]
				}
				s, want := oneFactor(mu, loading, sd, slices.Min(sd)/10)
				if !e.Set(s, d) {
					t.Fatalf("refused %v", s)
				}
				if got := e.LogProb(mu); !(math.Abs(got-want) < 3e-9-1e-10*want) {
					t.Errorf("mu %v, S %v: log P = %.15g, want %.15g", mu, s, got, want)
				}
			}
		}
	}
}

// At μ = 0 the probability is known in closed form for every S.
func TestExactAtTheOrigin(t *testing.T) {
	src := rng.New(2)
	var e Exact
	for trial := range 600 {
		s := covariance(&src, 3, 1+trial%3, []float64{1, 1e-2, 1e-5, 1e-9}[trial%4])
		angle := func(i, j int) float64 { return math.Asin(s[3*i+j] / math.Sqrt(s[4*i]*s[4*j])) }
		want := 0.125 + (angle(0, 1)+angle(0, 2)+angle(1, 2))/(4*math.Pi)
		if !e.Set(s, 3) {
			t.Fatalf("refused %v", s)
		}
		if got := math.Exp(e.LogProb(make([]float64, 3))); !(math.Abs(got-want) < 1e-11) {
			t.Errorf("S %v: P = %.15g, want %.15g", s, got, want)
		}
	}
}

// Turning one limit round gives the rest of the other two's probability.
func TestExactAddsUpWhenNearlySingular(t *testing.T) {
	src := rng.New(3)
	var n Integrator
	for trial := range 400 {
		s, mu := covariance(&src, 3, 2, []float64{0.1, 1e-4, 1e-9}[trial%3]), vector(&src, 3, 0, []float64{1, 5}[trial%2])
		want, below := n.LogProb(mu[:2], []float64{s[0], s[1], s[3], s[4]}), n.LogProb(mu, s)
		mu[2], s[2], s[5], s[6], s[7] = -mu[2], -s[2], -s[5], -s[6], -s[7]
		if got := normal.LogAdd(below, n.LogProb(mu, s)); !(math.Abs(got-want) < 1e-8-1e-10*want) {
			t.Errorf("mu %v, S %v: the halves add to %.15g, want %.15g", mu, s, got, want)
		}
	}
}

func TestScoreMatchesFiniteDifferences(t *testing.T) {
	src := rng.New(4)
	var e Exact
	var n Integrator
	for trial := range 360 {
		d := 1 + trial%3
		s, mu := covariance(&src, d, 2, []float64{0.5, 0.01}[trial%2]), vector(&src, d, 0, []float64{1, 1, 3, 8, 50}[trial%5])
		g, gg := make([]float64, d), make([]float64, d*d)
		e.Set(s, d)
		if logP := e.Score(g, gg, mu); logP != e.LogProb(mu) {
			t.Fatalf("Score gives log P = %v, and LogProb %v", logP, e.LogProb(mu))
		}
		slope := func(x ...*float64) float64 {
			const h = 2e-6
			at := func(step float64) float64 {
				for _, p := range x {
					defer func(old float64) { *p = old }(*p)
					*p += step
				}
				return n.LogProb(mu, s)
			}
			return (at(h) - at(-h)) / (2 * h)
		}
		size := 1 + floats.Norm(g, 2)
		for i := range d {
			if want := slope(&mu[i]); !(math.Abs(g[i]-want) < 1e-4*size) {
				t.Errorf("mu %v, S %v: g[%d] = %v, want %v", mu, s, i, g[i], want)
			}
			for j := range i + 1 {
				if want := slope(&s[i*d+j], &s[j*d+i]); !(math.Abs(gg[i*d+j]-want) < 1e-4*size*size) {
					t.Errorf("mu %v, S %v: gg[%d,%d] = %v, want %v", mu, s, i, j, gg[i*d+j], want)
				}
			}
		}
	}
}

func TestExactIsFiniteForAbsurdMeans(t *testing.T) {
	src := rng.New(5)
	var e Exact
	for trial := range 900 {
		d := 1 + trial%3
		s, mu := covariance(&src, d, 1+src.Intn(3), math.Pow(10, -12*src.Float64())), make([]float64, d)
		for i := range mu {
			mu[i] = src.Normal() * []float64{0, 1, 100, 1e4, 1e9, 1e60}[src.Intn(6)]
		}
		if !e.Set(s, d) {
			t.Fatalf("refused %v", s)
		}
		out := make([]float64, d+d*d)
		logP := e.Score(out[:d], out[d:], mu)
		if sum := logP + floats.Sum(out); !(logP <= 0) || math.IsNaN(sum) || math.IsInf(sum, 0) {
			t.Errorf("mu %v, S %v: log P = %v, derivatives %v", mu, s, logP, out)
		}
	}
}

func TestSetRefusesWhatIsNotACovariance(t *testing.T) {
	var e Exact
	var sampler Sampler
	for _, s := range [][]float64{{0}, {math.NaN()}, {1, 1, 1, 1}, {1, 0, 0, -1}, {1, -0.6, -0.6, -0.6, 1, -0.6, -0.6, -0.6, 1}} {
		if d := int(math.Sqrt(float64(len(s)))); e.Set(s, d) || sampler.Set(make([]float64, d), s) {
			t.Errorf("accepted %v", s)
		}
	}
}

func BenchmarkExact(b *testing.B) {
	three := []float64{1, 0.5, 0.4, 0.5, 1.2, 0.7, 0.4, 0.7, 0.9}
	for _, c := range []struct {
		name  string
		mu, s []float64
	}{
		{"2", []float64{0.3, -0.5}, []float64{1, 0.5, 0.5, 1}},
		{"2/tail", []float64{5, 6}, []float64{1, 0.5, 0.5, 1}},
		{"3", []float64{0.3, -0.5, 1}, three},
		{"3/tail", []float64{5, 6, 5}, three},
		{"3/remote", []float64{50, 60, 50}, three},
		{"3/singular", []float64{0.3, -0.5, 0.1}, []float64{1, 0, 1, 0, 1, 1, 1, 1, 2 + 1e-9}},
	} {
		var e Exact
		var g [12]float64
		b.Run(c.name+"/set", func(b *testing.B) {
			for b.Loop() {
				e.Set(c.s, len(c.mu))
			}
		})
		b.Run(c.name, func(b *testing.B) {
			e.Set(c.s, len(c.mu))
			b.ReportAllocs()
			for b.Loop() {
				e.Score(g[:3], g[3:], c.mu)
			}
		})
	}
}

func TestRoughScoresKeepSixDigits(t *testing.T) {
	src := rng.New(9)
	for i := range 3000 {
		// The third variable is ever nearer to a combination of the others.
		l := [9]float64{1, 0, 0, src.Normal(), 0.2 + src.Float64(), 0, src.Normal(), src.Normal(), math.Pow(0.1, float64(i%4))}
		s, mu := make([]float64, 9), []float64{1.5 * src.Normal(), 1.5 * src.Normal(), 1.5 * src.Normal()}
		for j := range s {
			s[j] = floats.Dot(l[j/3*3:][:3], l[j%3*3:][:3])
		}
		var results [2][13]float64
		for k, e := range []*Exact{{}, {Rough: true}} {
			e.Set(s, 3)
			results[k][0] = e.Score(results[k][1:4], results[k][4:], mu)
		}
		if !floats.EqualApprox(results[0][:], results[1][:], 3e-6) {
			t.Fatalf("at %v with %v: got %v, want %v", mu, s, results[1], results[0])
		}
	}
}
