package sym

import (
	"iter"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
)

// redundant is the share of a coordinate's diagonal entry, left unexplained by
// the coordinates before it, under which it counts as their combination.
const redundant = 1e-11

// Factor is the Cholesky factor of a positive semidefinite matrix, m = L L′.
// A coordinate that adds nothing to those before it is dropped: its column of
// L is zero, and the inverse holds it still.
type Factor struct {
	// Dropped lists the dropped coordinates, in order.
	Dropped []int
	// Lower is L, and Whiten its inverse on the coordinates kept. Each row of
	// Whiten is a direction of length 1 in m's metric, or zero.
	Lower, Whiten Matrix
	across        Matrix // Whiten′
}

// Factorize factors m, reading its lower triangle.
func Factorize(m Matrix) *Factor {
	f := &Factor{Lower: m.Zero(), Whiten: m.Zero()}
	for i := range m.Dense {
		row := f.Lower.Row(i)
		copy(row, m.Row(i)[:i+1])
		left := cholesky.Row(f.Lower.Data, m.Dense, i)
		if !(left > redundant**m.Diag(i) && left > 1e-290) || math.IsInf(left, 0) {
			f.Dropped, row[i] = append(f.Dropped, i), 0
			continue
		}
		row[i] = math.Sqrt(left)
		f.residual(f.Whiten.Row(i), i)
		floats.Scale(1/row[i], f.Whiten.Row(i))
	}
	for i, d := range m.Tail() {
		if !(d > 0) {
			f.Dropped = append(f.Dropped, m.Dense+i)
			continue
		}
		f.Lower.Tail()[i], f.Whiten.Tail()[i] = math.Sqrt(d), 1/math.Sqrt(d)
	}
	f.across = f.Whiten.transposed()
	return f
}

// White overwrites dst with Whiten x.
func (f *Factor) White(dst, x []float64) { f.across.MulVec(dst, x) }

// residual writes to a zero dst the direction that moves coordinate i by 1, and
// those before it so as to undo as much of that as they can.
func (f *Factor) residual(dst []float64, i int) {
	dst[i] = 1
	for j, l := range f.Lower.Row(i)[:i] {
		floats.AddScaled(dst[:j+1], -l, f.Whiten.Row(j)[:j+1])
	}
}

// Null returns a direction that the matrix ignores, in which the dropped
// coordinate i moves by 1. Entries that are only rounding error are zero.
func (f *Factor) Null(i int) []float64 {
	null := make([]float64, f.Lower.Size())
	if i >= f.Lower.Dense {
		null[i] = 1
		return null
	}
	f.residual(null, i)
	own := f.Scale(i)
	for j := range i {
		if math.Abs(null[j])*f.Scale(j) < 1e-4*own {
			null[j] = 0
		}
	}
	return null
}

// Scale is the square root of the matrix's i-th diagonal entry.
func (f *Factor) Scale(i int) float64 {
	if i >= f.Lower.Dense {
		return *f.Lower.Diag(i)
	}
	return floats.Norm(f.Lower.Row(i), 2)
}

// Inverse returns the inverse on the coordinates kept, and zero elsewhere.
func (f *Factor) Inverse() Matrix {
	inverse := product(f.Whiten, blas.Trans, f.Whiten, blas.NoTrans)
	inverse.Symmetrize()
	return inverse
}

// Solve returns Inverse() x.
func (f *Factor) Solve(x []float64) []float64 {
	white, solution := make([]float64, len(x)), make([]float64, len(x))
	f.White(white, x)
	f.Whiten.MulVec(solution, white)
	return solution
}

// Columns yields the columns of L that are not zero, whose outer products add
// up to the matrix. The slice is reused.
func (f *Factor) Columns() iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		column := make([]float64, f.Lower.Size())
		for j := range column {
			clear(column)
			if column[j] = *f.Lower.Diag(j); column[j] == 0 {
				continue
			}
			for i := j + 1; i < f.Lower.Dense; i++ {
				column[i] = f.Lower.Row(i)[j]
			}
			if !yield(column) {
				return
			}
		}
	}
}

// Spectrum is a symmetric matrix's eigendecomposition.
type Spectrum struct {
	// Values holds the dense block's eigenvalues in rising order, then the diagonal.
	Values  []float64
	vectors Matrix // in columns
}

// Eigen decomposes m. A matrix that is not finite gets the eigenvalues 0.
func Eigen(m Matrix) Spectrum {
	n := m.Dense
	s := Spectrum{Values: append(make([]float64, n), m.Tail()...), vectors: m.Identity()}
	var e mat.EigenSym
	if n > 0 && Finite(floats.Sum(m.Data)) && e.Factorize(mat.NewSymDense(n, m.Data[:n*n]), true) {
		e.Values(s.Values[:n])
		e.VectorsTo(mat.NewDense(n, n, s.vectors.Data[:n*n]))
	}
	return s
}

// Map returns the matrix with the same eigenvectors and f of each eigenvalue.
func (s Spectrum) Map(f func(float64) float64) Matrix {
	diagonal := s.vectors.Zero()
	for i, v := range s.Values {
		*diagonal.Diag(i) = f(v)
	}
	return Sandwich(s.vectors, diagonal)
}

// Largest is the largest eigenvalue.
func (s Spectrum) Largest() float64 { return floats.Max(s.Values) }
