package problem

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// PriorCurvature returns the negative Hessian of one event's worth of the log
// prior at a valid theta, made positive semidefinite. It leaves sc set to theta.
func (p *Problem) PriorCurvature(sc *model.Scorer, theta []float64) sym.Matrix {
	const step = 1e-7 // of a forward difference, near the root of float64's precision
	c := p.Matrix()
	base, moved, at := make([]float64, p.Size), make([]float64, p.Size), slices.Clone(theta)
	sc.Set(theta)
	sc.Pull(base)
	defer sc.Set(theta)
	column := func(i int) []float64 {
		for _, h := range []float64{step, -step} {
			at[i] = theta[i] + h
			valid := sc.Set(at)
			at[i] = theta[i]
			if valid {
				sc.Pull(moved)
				floats.Sub(moved, base)
				floats.Scale(-1/h, moved)
				return moved
			}
		}
		clear(moved)
		return moved
	}
	if p.Diagonal() {
		const tried = 8 // the entries are alike, so the mean of a few serves for all
		var mean float64
		for k := range tried {
			i := p.Dense + k*(p.Size-p.Dense)/tried
			mean += math.Abs(column(i)[i]) / tried
		}
		floats.AddConst(mean, c.Tail())
		return c
	}
	for i := p.Errors; i < p.Size; i++ {
		copy(c.Row(i), column(i))
	}
	c.Symmetrize()
	if floats.Norm(c.Data, 1) > 0 && len(sym.Factorize(c).Dropped) > p.Errors {
		c = sym.Eigen(c).Map(math.Abs)
		for i := range p.Errors {
			c.Clear(i)
		}
	}
	return c
}
