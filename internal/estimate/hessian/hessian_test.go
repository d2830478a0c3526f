package hessian

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

const size = 12

// evidence has the outer product I, and probes of the given diagonal Hessian whose entries err by sd.
func evidence(random *rand.Rand, diagonal []float64, sd float64) (e Evidence, truth sym.Matrix) {
	truth = sym.New(size, size).Identity()
	for i, d := range diagonal {
		*truth.Diag(i) = d
	}
	e = Evidence{Outer: truth.Identity(), Noise: truth.Zero()}
	for range mostWeights {
		noise := truth.Zero()
		for i := range noise.Data {
			noise.Data[i] = sd * random.NormFloat64()
		}
		e.Probed = append(e.Probed, noise.Mirrored())
	}
	e.Probed[0].Add(1, truth)
	return e, truth
}

func TestProbesCountAsFarAsTheyStandOutFromTheirError(t *testing.T) {
	const runs, sd = 100, 0.03
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		diagonal     []float64
		misspecified bool
		// The most error allowed, as a share of the probes' own.
		most float64
	}{
		"a right model":           {nil, false, 0.3},
		"one flat direction":      {[]float64{0.6}, false, 0.6},
		"every direction steeper": {slices.Repeat([]float64{2}, size), true, 1.3},
	} {
		var errors, flagged float64
		for range runs {
			e, truth := evidence(random, c.diagonal, sd)
			h := e.Estimate(truth.Zero(), nil, Sampled)
			errors += floats.Distance(h.Matrix.Data, truth.Data, 2) / (sd * size) / runs
			if h.Misspecified != c.misspecified {
				flagged++
			}
		}
		if t.Logf("%s: the error is %.2f of the probes'", name, errors); errors > c.most || flagged > 0 {
			t.Errorf("%s: the error is %.2f of the probes', and %v runs were misjudged", name, errors, flagged)
		}
	}
}

func TestNoiseDoesNotSwellTheInverse(t *testing.T) {
	const runs = 400
	random := rand.New(rand.NewPCG(3, 4))
	var traces []float64
	for range runs {
		// The gap is so clear that all the noise comes with it.
		e, truth := evidence(random, []float64{50}, 0.05)
		inverse := sym.Factorize(e.Estimate(truth.Zero(), nil, Sampled).Matrix).Inverse()
		traces = append(traces, floats.Dot(inverse.Data, truth.Data)/size)
	}
	// Unmended, the mean is about 1 + size·0.05².
	if mean, sd := stat.MeanStdDev(traces, nil); math.Abs(mean-1) > 0.01+4*sd/math.Sqrt(runs) {
		t.Errorf("the inverse is %.3f of the true one", mean)
	}
}

func TestAHessianStaysPositive(t *testing.T) {
	e, truth := evidence(rand.New(rand.NewPCG(5, 6)), []float64{-0.5}, 0)
	if h := e.Estimate(truth.Zero(), nil, Complete); sym.Factorize(h.Matrix).Dropped != nil || h.Least > -0.49 {
		t.Errorf("got %+v", h)
	}
}

// Where the probes are too noisy to say anything, the Hessian rests on this alone.
func TestSimulationNoiseIsTakenOutOfTheOuterProduct(t *testing.T) {
	e, truth := evidence(rand.New(rand.NewPCG(7, 8)), slices.Repeat([]float64{0.6}, size), 3)
	e.Noise = truth.Identity().Scaled(0.4)
	if h := e.Estimate(truth.Zero(), nil, Sampled); math.Abs(floats.Dot(h.Matrix.Data, truth.Identity().Data)/size-0.6) > 0.15 {
		t.Errorf("got %+v", h)
	}
}

// An event's curvature is about its score's length, so the estimate of their sum
// has the variance Σ length² (1/chance − 1).
func TestFavouringLongScoresSteadiesTheProbes(t *testing.T) {
	const rate, n = 0.01, 10_000
	random := rand.New(rand.NewPCG(9, 10))
	var favoured, even, probes float64
	for range n {
		length := math.Exp(1.5*random.NormFloat64() - 1.125) // its mean is 1
		chance := Chance(rate, length)
		favoured, even, probes = favoured+length*length*(1/chance-1), even+length*length*(1/rate-1), probes+chance
	}
	if favoured > even/2 || probes > 1.1*rate*n {
		t.Errorf("%.0f probes have %.2f of the variance of an even sample", probes, favoured/even)
	}
}
