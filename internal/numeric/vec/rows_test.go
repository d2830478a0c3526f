package vec

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

func randomNumbers(random *rng.Source, n int, spread float64) []float32 {
	numbers := make([]float32, n)
	for i := range numbers {
		numbers[i] = float32(spread * random.Normal())
	}
	return numbers
}

func randomVectors(random *rng.Source, n int, spread float64) []Vector {
	v := make([]Vector, n)
	for i := range v {
		v[i] = Vector(randomNumbers(random, lanes, spread))
	}
	return v
}

// checkSums compares every kernel's results with sums in float64. sizes has the sums of their terms' magnitudes.
func checkSums(t *testing.T, results func() []float32, want, sizes []float64, tolerance float64) {
	t.Helper()
	checkAgreement(t, 1e-5, results)
	eachKernel(t, func(t *testing.T) {
		for i, x := range results() {
			if !(math.Abs(float64(x)-want[i]) <= tolerance*sizes[i]+3e-10) {
				t.Fatalf("result %d of %d is %g, want %g", i, len(want), x, want[i])
			}
		}
	})
}

func TestCombine(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 2}, {7, 13}, {100, 3}} {
		rows, terms, random := size[0], size[1], rng.New(7)
		scalars, src := randomNumbers(&random, rows*terms, 1), randomVectors(&random, terms, 2)
		want, sizes := make([]float64, (rows+1)*lanes), make([]float64, (rows+1)*lanes) // what follows the list must stay 0
		for i, c := range scalars {
			for lane, x := range src[i%terms] {
				k, term := i/terms*lanes+lane, float64(c)*float64(x)
				want[k], sizes[k] = want[k]+term, sizes[k]+math.Abs(term)
			}
		}
		checkSums(t, func() (out []float32) {
			dst := make([]Vector, rows+1)
			Combine(dst[:rows], scalars, src)
			for _, v := range dst {
				out = append(out, v[:]...)
			}
			return out
		}, want, sizes, 1e-6)
	}
}

// FillStrip, Densities and Dots in turn, as a quadrature uses them.
func TestAStripOfAQuadrature(t *testing.T) {
	const from, step = -3, 0.375
	for _, rows := range []int{1, 2, 3, 4, 7, 100} {
		random := rng.New(7)
		limits := randomNumbers(&random, 2*rows, 1/math.Sqrt(float64(rows)))
		limit := func(i int, x float64) float64 { return float64(limits[2*i]) + float64(limits[2*i+1])*x }
		var logWeights [lanes]float64
		for lane := range logWeights {
			x := from + step*float64(lane)
			logWeights[lane] = -x * x / 2
			for i := range rows {
				logWeights[lane] += normal.LogCDF(limit(i, x))
			}
		}
		// The results are the top, the densities' sum, the dots, and what follows those and the strip.
		top, want, sizes := floats.Max(logWeights[:]), make([]float64, 3+2*rows+lanes), make([]float64, 3+2*rows+lanes)
		add := func(k int, term float64) { want[k], sizes[k] = want[k]+term, sizes[k]+math.Abs(term) }
		add(0, top)
		for lane, logWeight := range logWeights {
			x, density := from+step*float64(lane), math.Exp(logWeight-top-normal.LogRoot2Pi)
			add(1, density)
			for i := range rows {
				add(2+2*i, density*normal.Mills(limit(i, x)))
				add(3+2*i, density*normal.Mills(limit(i, x))*x)
			}
		}
		checkSums(t, func() []float32 {
			var w Vector
			strip, out := make([]Vector, 3+rows), make([]float32, 3+2*rows)
			out[0] = FillStrip(&w, strip, limits, from, step)
			out[1] = Densities(&w, out[0])
			Dots(out[2:], strip[2:2+rows], strip[:2], &w)
			return append(out, strip[2+rows][:]...)
		}, want, sizes, 2e-6*float64(3+rows))
	}
}

func randomBells(n int, vectors func(n int) []Vector) []Bell {
	bells := make([]Bell, n)
	for i := range bells {
		bells[i] = Bell{vectors(1)[0], [3]Vector(vectors(3)), [3]Vector(vectors(3)), [3]Vector(vectors(3))}
	}
	return bells
}

func TestAddBells(t *testing.T) {
	random := rng.New(7)
	for trial := range 60 {
		bells := randomBells(trial%6, func(n int) []Vector { return randomVectors(&random, n, 1) })
		x, start := Point(randomNumbers(&random, 3, 0.3+float64(trial%5))), randomVectors(&random, 1, 1e-3)[0]
		want, sizes := make([]float64, lanes), make([]float64, lanes)
		for lane := range lanes {
			form := func(c [3]Vector) (sum float64) {
				for k := range c {
					sum += float64(x[k]) * float64(c[k][lane])
				}
				return sum
			}
			want[lane], sizes[lane] = float64(start[lane]), math.Abs(float64(start[lane]))
			for _, b := range bells {
				term := float64(b.Weight[lane]) * normal.PDF(math.Sqrt2*math.Hypot(form(b.First), form(b.Second))) * normal.CDF(form(b.Limit))
				want[lane], sizes[lane] = want[lane]+term, sizes[lane]+math.Abs(term)
			}
		}
		checkSums(t, func() []float32 {
			sum := start
			AddBells(&sum, bells, &x)
			return sum[:]
		}, want, sizes, 1e-5)
	}
}
