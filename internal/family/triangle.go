package family

import "math"

// triangle is a lower-triangular matrix, row by row.
type triangle []float64

func newTriangle(d int) triangle { return make(triangle, d*(d+1)/2) }

func (t triangle) row(i int) []float64 { return t[i*(i+1)/2:][:i+1] }

// factor overwrites t with the Cholesky factor of the d×d matrix a, and reports
// whether a is positive definite by more than rounding.
func (t triangle) factor(a []float64, d int) bool {
	for i := range d {
		row := t.row(i)
		for j := range row {
			above, x := t.row(j), a[i*d+j]
			for k, l := range above[:j] {
				x -= l * row[k]
			}
			switch {
			case j < i:
				row[j] = x / above[j]
			case x > 1e-9*a[i*d+i] && x > 1e-100 && x < 1e100:
				row[j] = math.Sqrt(x)
			default:
				return false
			}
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
