package orthant

import (
	"math"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Choices under one factor: of the base, of another with the base on offer, and of another without it.
func TestQuickLogProbAgreesWithThePreciseOne(t *testing.T) {
	const trials = 900
	src := rng.New(4)
	var f Factor
	var declined, bias, worst float64
	for trial := range trials {
		d, kind := 4+src.Intn(9), trial%3
		someSD := func() float64 { return 0.1 + src.Float64() }
		mu, b, sd, own, loading := make([]float64, d), make([]float64, 2*d), make([]float64, d), someSD(), src.Normal()
		if kind == 0 {
			own, loading = 0, 0
		}
		for j := range d {
			mu[j], b[j], b[d+j], sd[j] = 1.5*src.Normal()-1.5, src.Normal()-loading, -own, someSD()
		}
		if kind == 1 {
			b[0], sd[0] = -loading, 0
		}
		f.Set(mu, b, sd)
		got, ok := f.QuickLogProb()
		if !ok {
			declined++
			continue
		}
		want := f.LogProb()
		if bias, worst = bias+(got-want)/trials, max(worst, math.Abs(got-want)); !(worst < 5e-4) {
			t.Fatalf("at %v with loadings %v and deviations %v: got %v, want %v", mu, b, sd, got, want)
		}
	}
	if t.Log(declined, bias, worst); declined > 0.1*trials || math.Abs(bias) > 1e-5 {
		t.Errorf("%v of %d were declined, and the mean error is %g", declined, trials, bias)
	}
}
