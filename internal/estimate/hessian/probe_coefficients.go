package hessian

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
	"github.com/sauss-stream/sauss-stream/model"
)

// The coefficients reach an event's score only through its latent mean. So a probe
// is measured only along the directions that move that: for a choice among 4
// alternatives there are 3, however many coefficients the model has.

// scratch is a prober's working memory. basis, along and rows hold vectors as long as θ, end to end.
type scratch struct {
	g, at, direction   []float64
	basis, along, rows []float64
	shares             []float64
}

func newScratch(of *problem.Problem) *scratch {
	return &scratch{g: make([]float64, of.Size), at: make([]float64, of.Size), direction: make([]float64, of.Size)}
}

// MeasureCoefficients measures the probes from first up to end along all the coefficients' directions.
func (p *Prober) MeasureCoefficients(sc *model.Scorer, first, end int, slopes Sums) {
	size := p.problem.Size
	p.rows = family.Sized(p.rows, p.problem.Coefficients*size)
	sc.Set(p.Theta)
	for i := first; i < end; i++ {
		rank := p.findBasis((*family.Event)(p.Probes[i].Event))
		p.along, p.shares = family.Sized(p.along, rank*size), family.Sized(p.shares, rank)
		for a := range rank {
			p.Metric.Whiten.MulVec(p.direction, p.basis[a*size:][:size])
			p.slope(p.along[a*size:][:size], sc, i)
		}
		clear(p.g)
		for k := range p.problem.Coefficients {
			for a := range p.shares {
				p.shares[a] = p.basis[a*size+k]
			}
			vec.Mix(p.rows[k*size:][:size], p.g, p.shares, p.along)
		}
		for h, sum := range slopes {
			vec.Mix(sum.Data[:len(p.rows)], sum.Data, []float64{-p.Probes[i].weight(h)}, p.rows)
		}
	}
}

// slope overwrites dst with that of probe i's score along p.direction, or with zeros if it is not finite.
func (p *Prober) slope(dst []float64, sc *model.Scorer, i int) {
	change := func(dst []float64, step float64) bool {
		floats.AddScaledTo(p.at, p.Theta, step, p.direction)
		return p.change(dst, sc, i)
	}
	switch exact := p.Probes[i].exact; {
	case exact && change(dst, p.exactStep()):
		floats.Scale(1/p.exactStep(), dst)
	case !exact && change(dst, p.Reach) && change(p.g, -p.Reach):
		floats.Sub(dst, p.g)
		floats.Scale(0.5/p.Reach, dst)
	default:
		clear(dst)
	}
}

// findBasis finds orthonormal vectors that span the whitened rows of e's design, and counts them.
func (p *Prober) findBasis(e *family.Event) (rank int) {
	const rounding = 1e-12 // the share of a row's squared length that is no new direction
	ds, size, k := p.problem.Traits.Design, p.problem.Size, p.problem.Coefficients
	row, white, base := p.g, p.direction, ds.FirstRow(e)
	clear(row)
	p.basis = p.basis[:0]
	for r := 0; r < ds.RowsOf(e) && rank < k; r++ {
		if !ds.Has(e, r) || ds.Differenced && r == base {
			continue
		}
		for j, t := range ds.Terms {
			if row[j] = ds.Value(t, e, r); ds.Differenced {
				row[j] -= ds.Value(t, e, base)
			}
		}
		p.Metric.White(white, row)
		clear(white[k:])
		whole := floats.Dot(white, white)
		for a := range rank {
			earlier := p.basis[a*size:][:k]
			floats.AddScaled(white[:k], -floats.Dot(white[:k], earlier), earlier)
		}
		if left := floats.Dot(white, white); left > rounding*whole && sym.Finite(left) {
			floats.Scale(1/math.Sqrt(left), white)
			p.basis, rank = append(p.basis, white...), rank+1
		}
	}
	return rank
}
