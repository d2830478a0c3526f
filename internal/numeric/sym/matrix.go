// Package sym holds the estimator's symmetric matrices: a dense leading block
// followed by a diagonal, which is empty unless the model is very large. Every
// operation gives the same result, up to units, when a coordinate is rescaled.
package sym

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Matrix is a square matrix.
type Matrix struct {
	// Dense is the order of the leading block.
	Dense int
	// Data holds that block by rows, and then the rest of the diagonal.
	Data []float64
}

// New returns a zero matrix of the given order.
func New(size, dense int) Matrix { return Matrix{dense, make([]float64, dense*dense+size-dense)} }

// Size is the matrix's order.
func (m Matrix) Size() int { return m.Dense + len(m.Tail()) }

// Zero returns a zero matrix of the same form.
func (m Matrix) Zero() Matrix { return Matrix{m.Dense, make([]float64, len(m.Data))} }

// Clone returns a copy.
func (m Matrix) Clone() Matrix { return Matrix{m.Dense, slices.Clone(m.Data)} }

// Row is row i of the dense block.
func (m Matrix) Row(i int) []float64 { return m.Data[i*m.Dense:][:m.Dense] }

// Tail is the diagonal after the dense block.
func (m Matrix) Tail() []float64 { return m.Data[m.Dense*m.Dense:] }

// Diag points at the i-th diagonal entry.
func (m Matrix) Diag(i int) *float64 {
	if i < m.Dense {
		return &m.Data[i*m.Dense+i]
	}
	return &m.Tail()[i-m.Dense]
}

// Add adds w times other to m.
func (m Matrix) Add(w float64, other Matrix) { floats.AddScaled(m.Data, w, other.Data) }

// Plus returns m + w·other.
func (m Matrix) Plus(w float64, other Matrix) Matrix {
	sum := m.Clone()
	sum.Add(w, other)
	return sum
}

// Scaled returns w·m.
func (m Matrix) Scaled(w float64) Matrix { return m.Zero().Plus(w, m) }

// Leading returns a copy of the first n rows and columns of the dense block.
func (m Matrix) Leading(n int) Matrix {
	block := New(n, n)
	for i := range n {
		copy(block.Row(i), m.Row(i))
	}
	return block
}

// Clear zeroes row and column i of the dense block.
func (m Matrix) Clear(i int) {
	clear(m.Row(i))
	for j := range m.Dense {
		m.Row(j)[i] = 0
	}
}

// Mirrored returns a copy whose upper triangle repeats the lower.
func (m Matrix) Mirrored() Matrix {
	full := m.Clone()
	for i := range m.Dense {
		for j, x := range m.Row(i)[:i] {
			full.Row(j)[i] = x
		}
	}
	return full
}

// Symmetrize replaces m by the mean of itself and its transpose.
func (m Matrix) Symmetrize() {
	for i := range m.Dense {
		for j := range i {
			mean := (m.Row(i)[j] + m.Row(j)[i]) / 2
			m.Row(i)[j], m.Row(j)[i] = mean, mean
		}
	}
}

// AddOuter adds w·x x′ to the lower triangle alone; Mirrored completes it.
func (m Matrix) AddOuter(w float64, x []float64) {
	vec.AddOuters(m.Data, m.Dense, w, x[:m.Dense])
	m.addToTail(w, x)
}

func (m Matrix) addToTail(w float64, x []float64) {
	tail := m.Tail()
	for i, xi := range x[m.Dense:] {
		tail[i] += w * xi * xi
	}
}

// MulVec overwrites dst with x′m, which is m x if m is symmetric, and returns x′ m x.
func (m Matrix) MulVec(dst, x []float64) (form float64) {
	n := m.Dense
	clear(dst[:n])
	vec.Mix(dst[:n], dst, x[:n], m.Data)
	for i, d := range m.Tail() {
		dst[n+i] = d * x[n+i]
	}
	return floats.Dot(dst[:len(x)], x)
}

// Times returns m x.
func (m Matrix) Times(x []float64) []float64 {
	product, n := make([]float64, len(x)), m.Dense
	for i := range n {
		product[i] = floats.Dot(m.Row(i), x[:n])
	}
	floats.MulTo(product[n:], m.Tail(), x[n:])
	return product
}

// Form returns x′ m x.
func (m Matrix) Form(x []float64) float64 { return m.MulVec(make([]float64, len(x)), x) }

// transposed returns m′.
func (m Matrix) transposed() Matrix {
	t := m.Clone()
	for i := range m.Dense {
		for j, x := range m.Row(i) {
			t.Row(j)[i] = x
		}
	}
	return t
}

func product(a Matrix, ta blas.Transpose, b Matrix, tb blas.Transpose) Matrix {
	c := a.Zero()
	if n := a.Dense; n > 0 {
		general := func(m Matrix) blas64.General { return blas64.General{Rows: n, Cols: n, Stride: n, Data: m.Data[:n*n]} }
		blas64.Gemm(ta, tb, 1, general(a), general(b), 0, general(c))
	}
	floats.MulTo(c.Tail(), a.Tail(), b.Tail())
	return c
}

// Mul returns a b, which need not be symmetric.
func Mul(a, b Matrix) Matrix { return product(a, blas.NoTrans, b, blas.NoTrans) }

// Sandwich returns a m a′ for a symmetric m.
func Sandwich(a, m Matrix) Matrix {
	s := product(Mul(a, m), blas.NoTrans, a, blas.Trans)
	s.Symmetrize()
	return s
}

// Identity returns the identity matrix of m's form.
func (m Matrix) Identity() Matrix {
	one := m.Zero()
	for i := range m.Size() {
		*one.Diag(i) = 1
	}
	return one
}

// Finite reports whether x is neither NaN nor infinite.
func Finite(x float64) bool { return x-x == 0 }
