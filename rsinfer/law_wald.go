package rsinfer

import (
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

const maxRestrictions = 20

// PValue returns the probability that the random-scaling Wald statistic,
// W(1)′ (∫BB′)⁻¹ W(1) in as many dimensions as there are restrictions, exceeds
// statistic. It is NaN unless there are 1 to 20 restrictions.
//
// For one restriction it is exact. For more it comes from a fixed simulation,
// run at the first call for that number: it is deterministic and smooth, and
// its relative error is about 1% above 0.01 and under 10% down to 1e-12.
func PValue(statistic float64, restrictions int) float64 {
	switch {
	case restrictions < 1 || restrictions > maxRestrictions || math.IsNaN(statistic):
		return math.NaN()
	case statistic <= 0:
		return 1
	case math.IsInf(statistic, 1):
		return 0
	case restrictions == 1:
		return scalarTail(math.Sqrt(statistic))
	}
	law := &schurLaws[restrictions]
	law.once.Do(func() { law.atoms = simulateSchur(restrictions, schurDesigns(restrictions), 1) })
	return waldTail(law.atoms, statistic, restrictions)
}

// By symmetry under rotation the statistic is χ²_ℓ / s, where s is independent
// of the χ² and is the residual sum of squares of one bridge regressed on the
// other ℓ−1. An atom is a value of s and its probability.
type atom struct{ s, weight float64 }

var schurLaws [maxRestrictions + 1]struct {
	once  sync.Once
	atoms []atom
}

func waldTail(atoms []atom, statistic float64, restrictions int) float64 {
	var p float64
	for _, a := range atoms {
		p += a.weight * mathext.GammaIncRegComp(float64(restrictions)/2, statistic*a.s/2)
	}
	return min(p, 1)
}

// schurDesigns is the number of sets of regressors to simulate. The law of s
// narrows as the restrictions grow, so fewer are needed.
func schurDesigns(restrictions int) int { return 150 + 10000/restrictions }

// simulateSchur returns the law of s. Small p-values come from small s, so s
// is drawn from several exponential tilts of its law given the regressors, and
// weighted against their mixture.
func simulateSchur(restrictions, designs int, seed uint64) []atom {
	const drawsPerTilt, binsPerE = 4, 200
	src := rng.New(rng.Key(seed, uint64(restrictions)))
	r := newRegression(restrictions-1, rand.New(&src))
	u := 2*float64(restrictions) + 4
	tilts := []*tilt{r.newTilt(0), r.newTilt(0.9 * u), r.newTilt(1.3*u + 8), r.newTilt(1.7*u + 32)}

	// Draws are pooled in bins of equal width in log s, each kept at its mean.
	bins := make([]atom, 12*binsPerE)
	var total float64
	for range designs {
		r.drawRegressors()
		for _, t := range tilts {
			r.factor(t)
		}
		for i := range drawsPerTilt * len(tilts) {
			s := r.drawResidual(tilts[i%len(tilts)], tilts[0])
			var density float64
			for _, t := range tilts {
				density += math.Exp(-t.u*t.u/2*(s-r.rest) + t.logScale - tilts[0].logScale)
			}
			bin := &bins[min(max(int(binsPerE*(math.Log(s)+9)), 0), len(bins)-1)]
			bin.s, bin.weight, total = bin.s+s/density, bin.weight+1/density, total+1/density
		}
	}
	var atoms []atom
	for _, bin := range bins {
		if bin.weight > 0 {
			atoms = append(atoms, atom{bin.s / bin.weight, bin.weight / total})
		}
	}
	return atoms
}

// regression is that of one bridge on others in their Karhunen–Loève series,
// where the first terms are drawn and the rest are replaced by their mean:
//
//	s = rest + min over b of Σ λ_j (y_j − g_j′b)² + rest·|b|²,  λ_j = 1/(jπ)²
type regression struct {
	random  *rand.Rand
	lambda  []float64
	rest    float64     // the sum of the later λ_j
	g       [][]float64 // by regressor, then term
	y, work []float64
	b       []float64
}

// tilt is the law of y given the regressors, reweighted by exp(−u²s/2).
type tilt struct {
	u        float64
	variance []float64   // 1 / (1 + u²λ_j)
	sd       []float64   // its root
	weight   []float64   // λ_j times it
	logDet   float64     // Σ log(1 + u²λ_j) / 2
	chol     [][]float64 // the lower factor of G′ diag(weight) G + rest·I
	// logScale, less that of u = 0, is −log E exp(−u²(s − rest)/2).
	logScale float64
}

func newRegression(regressors int, random *rand.Rand) *regression {
	terms := 60 + 3*regressors
	r := &regression{random: random, rest: 1.0 / 6, y: make([]float64, terms), work: make([]float64, terms), b: make([]float64, regressors)}
	for j := range terms {
		r.lambda = append(r.lambda, math.Pow(float64(j+1)*math.Pi, -2))
		r.rest -= r.lambda[j]
	}
	for range regressors {
		r.g = append(r.g, make([]float64, terms))
	}
	return r
}

func (r *regression) newTilt(u float64) *tilt {
	t := &tilt{u: u}
	for _, lambda := range r.lambda {
		v := 1 / (1 + u*u*lambda)
		t.variance, t.sd, t.weight = append(t.variance, v), append(t.sd, math.Sqrt(v)), append(t.weight, lambda*v)
		t.logDet -= math.Log(v) / 2
	}
	for i := range r.g {
		t.chol = append(t.chol, make([]float64, i+1))
	}
	return t
}

func (r *regression) drawRegressors() {
	for _, g := range r.g {
		for j := range g {
			g[j] = r.random.NormFloat64()
		}
	}
}

func (r *regression) factor(t *tilt) {
	t.logScale = t.logDet
	for i, row := range t.chol {
		floats.MulTo(r.work, t.weight, r.g[i])
		for k := range i {
			row[k] = (floats.Dot(r.work, r.g[k]) - floats.Dot(row[:k], t.chol[k][:k])) / t.chol[k][k]
		}
		row[i] = math.Sqrt(floats.Dot(r.work, r.g[i]) + r.rest - floats.Dot(row[:i], row[:i]))
		t.logScale += math.Log(row[i])
	}
}

// drawResidual draws s under t. The tilted law of y is the margin of a normal
// law of (y, b), in which b has precision u² chol chol′.
func (r *regression) drawResidual(t, plain *tilt) float64 {
	for j := range r.y {
		r.y[j] = t.sd[j] * r.random.NormFloat64()
	}
	if t.u > 0 {
		for i := range r.b {
			r.b[i] = r.random.NormFloat64() / t.u
		}
		clear(r.work)
		for i := len(r.b) - 1; i >= 0; i-- {
			r.b[i] /= t.chol[i][i]
			floats.AddScaled(r.b[:i], -r.b[i], t.chol[i][:i])
			floats.AddScaled(r.work, r.b[i], r.g[i])
		}
		for j, fitted := range r.work {
			r.y[j] += (1 - t.variance[j]) * fitted
		}
	}
	floats.MulTo(r.work, r.lambda, r.y)
	for i, row := range plain.chol {
		r.b[i] = (floats.Dot(r.work, r.g[i]) - floats.Dot(row[:i], r.b[:i])) / row[i]
	}
	return r.rest + floats.Dot(r.work, r.y) - floats.Dot(r.b, r.b)
}
