package vec

import (
	"math"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// The four routines in turn, as a quadrature uses them, beside the same sums in float64.
func TestListsOfVectors(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {3, 2}, {7, 13}, {100, 3}} {
		rows, terms, random := size[0], size[1], rng.New(7)
		scalars, src := make([]float32, rows*terms), make([]Vector, terms)
		for i := range scalars {
			scalars[i] = float32(random.Normal() / math.Sqrt(float64(rows*terms)))
		}
		for i := range terms * lanes {
			src[i/lanes][i%lanes] = float32(2 * random.Normal())
		}
		top := -0.6 * float32(rows-1)
		results := func() []float32 {
			var w Vector
			a, out := make([]Vector, rows+1), make([]float32, rows*terms+1)
			Combine(a[:rows], scalars, src)
			AddLogCDFs(&w, a[:rows])
			Densities(&w, top)
			Dots(out, a[:rows], src, &w)
			return append(out, a[rows][:]...) // what follows each list must stay 0
		}
		checkAgreement(t, 1e-5, results)

		want, sizes := make([]float64, rows*terms+1+lanes), make([]float64, rows*terms+1+lanes)
		for lane := range lanes {
			a, logWeight := make([]float64, rows), -float64(top)-normal.LogRoot2Pi
			for i, c := range scalars {
				a[i/terms] += float64(c) * float64(src[i%terms][lane])
			}
			for _, x := range a {
				logWeight += normal.LogCDF(x)
			}
			for i := range scalars {
				term := math.Exp(logWeight) * normal.Mills(a[i/terms]) * float64(src[i%terms][lane])
				want[i], sizes[i] = want[i]+term, sizes[i]+math.Abs(term)
			}
		}
		eachKernel(t, func(t *testing.T) {
			for i, x := range results() {
				if !(math.Abs(float64(x)-want[i]) <= 2e-6*float64(3+rows)*sizes[i]+3e-10) {
					t.Fatalf("%d rows of %d terms: result %d is %g, want %g", rows, terms, i, x, want[i])
				}
			}
		})
	}
}
