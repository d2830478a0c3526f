package family

import "github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"

// triangle is a lower-triangular d×d matrix.
type triangle struct {
	d       int
	entries []float64
}

func newTriangle(d int) triangle { return triangle{d, make([]float64, d*d)} }

func (t triangle) row(i int) []float64 { return t.entries[i*t.d:][:i+1] }

// factor overwrites t with the Cholesky factor of a, and reports whether a is
// positive definite by more than rounding, with entries that can be squared.
func (t triangle) factor(a []float64) bool {
	const leastPivot, largest = 1e-9, 1e50
	if copy(t.entries, a); !cholesky.Factor(t.entries, t.d, leastPivot) {
		return false
	}
	for i := range t.d {
		if l := t.row(i)[i]; !(l > 1/largest && l < largest) {
			return false
		}
	}
	return true
}

// gram returns an entry of tt′.
func (t triangle) gram(j, k int) (sum float64) {
	a, b := t.row(min(j, k)), t.row(max(j, k))
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
