package infer

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// ofNatural returns the function that gives the quantities' values.
func (e *Estimate) ofNatural(quantities []model.Quantity) Function {
	own := len(e.problem.Model.Names())
	all, f := make([]float64, own+len(quantities)), e.natural(quantities, chord)
	return func(dst, theta []float64) {
		f(all, theta)
		copy(dst, all[own:])
	}
}

// Test is the Wald test of a hypothesis, on the variance that an interval would
// use. Restrictions that follow from the others are not counted. The statistic and
// the p-value are NaN if they do not exist.
func (e *Estimate) Test(h model.Hypothesis) (restrictions int, statistic, pValue float64) {
	n, f := len(h.Restrictions), e.ofNatural(h.Restrictions)
	values := e.identified(f, n)
	if !sym.Finite(floats.Sum(values)) {
		return n, math.NaN(), math.NaN()
	}
	var variance sym.Matrix
	var freedom float64
	if e.selfNormalised() {
		variance = e.randomScales(f, values)
	} else {
		variance, freedom = e.twoWay(f, values)
	}
	factor := sym.Factorize(variance)
	statistic, rank := floats.Dot(values, factor.Solve(values)), n-len(factor.Dropped)
	switch r := float64(rank); {
	case rank == 0 || !sym.Finite(statistic):
	case e.selfNormalised():
		return rank, statistic, rsinfer.PValue(statistic, rank)
	case math.IsInf(freedom, 1):
		return rank, statistic, distuv.ChiSquared{K: r}.Survival(statistic)
	case freedom > r-1: // Hotelling's T²
		return rank, statistic, distuv.F{D1: r, D2: freedom - r + 1}.Survival(statistic * (freedom - r + 1) / (freedom * r))
	}
	return n, math.NaN(), math.NaN()
}

// randomScales is the matrix of random scaling for f's quantities.
func (e *Estimate) randomScales(f Function, values []float64) sym.Matrix {
	n, paths := len(values), e.bridges(f, values)
	if e.root != nil {
		for i, sandwich := range e.spread(f, values, e.root) {
			if scale := paths[i].Scale(); scale > 0 {
				floats.Scale(randomScale(sandwich, paths[i])/scale, paths[i])
			}
		}
	}
	variance, point := sym.New(n, n), make([]float64, n)
	for k := range e.Bridge {
		for i, path := range paths {
			point[i] = path[k]
		}
		variance.AddOuter(1/float64(len(e.Bridge)), point)
	}
	return variance
}

// twoWay is marginOf's variance for several quantities, with the degrees of
// freedom of Nel and van der Merwe (1986), which are Satterthwaite's for one.
func (e *Estimate) twoWay(f Function, values []float64) (variance sym.Matrix, freedom float64) {
	n := len(values)
	under := func(covariance sym.Matrix) sym.Matrix {
		m := sym.New(n, n)
		for column := range sym.Factorize(covariance).Columns() {
			m.AddOuter(1, e.slope(f, values, column))
		}
		return m.Mirrored()
	}
	own := under(e.byPerson).Scaled(e.Spread.Bias)
	if !e.inTime() {
		return own, e.Spread.Freedom
	}
	// Each further quantity takes as many waves again, or noise would pass for shocks.
	paths, expected := e.bridges(f, values), under(e.bursts)
	waves := wavesOf(len(e.Bridge))
	waves = waves[:min(len(waves), n*slowWaves)]
	beyond, sizes, counted := expected.Scaled(-1), make([]float64, n), e.Fit == nil
	for _, wave := range waves {
		for i, path := range paths {
			sizes[i] = floats.Dot(wave, path)
		}
		beyond.AddOuter(1/float64(len(waves)), sizes)
	}
	for i, path := range paths {
		_, clear := shocks(path, *expected.Diag(i))
		counted = counted || clear > 0
	}
	if !counted {
		return own, e.Spread.Freedom
	}
	metric := sym.Factorize(own)
	excess := sym.Eigen(sym.Sandwich(metric.Whiten, beyond.Mirrored()))
	var shares, squares float64
	for _, x := range excess.Values {
		share := max(0, x) / (1 + max(0, x))
		shares, squares = shares+share, squares+share*share
	}
	r := float64(n)
	noise := (squares+shares*shares)/float64(len(waves)) + (r-2*shares+squares+(r-shares)*(r-shares))/e.Spread.Freedom
	return own.Plus(1, sym.Sandwich(metric.Lower, excess.Map(func(x float64) float64 { return max(0, x) }))), (r + r*r) / noise
}
