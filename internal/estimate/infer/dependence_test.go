package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

func TestStudentsQuantile(t *testing.T) {
	for _, p := range []float64{0.9, 0.975, 0.995} {
		for _, freedom := range []float64{1, 2.5, 11, 12, 40, 1000} {
			want := distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(p)
			if got := studentQuantile(normal.Quantile(p), freedom); math.Abs(got/want-1) > 1e-3 {
				t.Errorf("at %v with %v degrees: got %v, want %v", p, freedom, got, want)
			}
		}
	}
}

// bridgeOf returns the path of a mean of 128 steps, with variance 1 for each run of them that is alike.
func bridgeOf(random *rand.Rand, run int) rsinfer.Bridge {
	steps := make([]float64, 128)
	for k := range steps {
		if steps[k] = random.NormFloat64() / math.Sqrt(128); k%run > 0 {
			steps[k] = steps[k-1]
		}
	}
	floats.AddConst(-floats.Sum(steps)/128, steps)
	return floats.CumSum(steps, steps)
}

func TestShocksAreMeasuredAndSeldomImagined(t *testing.T) {
	const paths = 2000
	random := rand.New(rand.NewPCG(1, 2))
	var imagined, seen, found float64
	for range paths {
		if _, clear := shocks(bridgeOf(random, 1), 1); clear > 0 {
			imagined++
		}
		// Runs of 4 steps give the mean a variance of 4, of which the slowest waves see 0.96, and 1 is expected.
		s, clear := shocks(bridgeOf(random, 4), 1)
		if seen += s / paths; clear > 0 {
			found++
		}
	}
	// Four bands would give 0.8 false alarms. The mean of the χ² has a standard error of 0.035.
	if imagined > 4 || math.Abs(seen-2.84) > 0.14 || found < 0.8*paths {
		t.Errorf("%v false alarms, and a variance of %v seen in %v paths", imagined, seen, found)
	}
}
