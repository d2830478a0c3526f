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
	natural := make([]float64, len(e.problem.Model.Names()))
	return func(dst, theta []float64) {
		e.Scorer.Natural(natural, theta)
		for i, q := range quantities {
			dst[i] = q.Value(natural)
		}
	}
}

// Test is the Wald test of a hypothesis: by random scaling on a stream, and
// against χ² for a fit. Restrictions that follow from the others are not counted.
// The statistic and the p-value are NaN if they do not exist.
func (e *Estimate) Test(h model.Hypothesis) (restrictions int, statistic, pValue float64) {
	n := len(h.Restrictions)
	f, variance := e.ofNatural(h.Restrictions), sym.New(n, n)
	values := e.identified(f, n)
	if !sym.Finite(floats.Sum(values)) {
		return n, math.NaN(), math.NaN()
	}
	if e.Fit != nil {
		e.slopes(f, values, sym.Factorize(e.fitCovariance()), func(slopes []float64) { variance.AddOuter(1, slopes) })
	} else {
		bridges, point := e.bridges(f, values), make([]float64, n)
		if e.root != nil {
			for i, sandwich := range e.spread(f, values, e.root) {
				if _, scale := reconcile(sandwich, bridges[i]); bridges[i].Scale() > 0 {
					floats.Scale(scale/bridges[i].Scale(), bridges[i])
				}
			}
		}
		for k := range e.Bridge {
			for i, b := range bridges {
				point[i] = b[k]
			}
			variance.AddOuter(1/float64(len(e.Bridge)), point)
		}
	}
	factor := sym.Factorize(variance)
	statistic, rank := floats.Dot(values, factor.Solve(values)), n-len(factor.Dropped)
	if rank == 0 || !sym.Finite(statistic) {
		return n, math.NaN(), math.NaN()
	}
	if e.Fit != nil {
		return rank, statistic, distuv.ChiSquared{K: float64(rank)}.Survival(statistic)
	}
	return rank, statistic, rsinfer.PValue(statistic, rank)
}
