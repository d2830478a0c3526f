// Package cholesky factors small symmetric matrices in place, and solves with the
// factor. A matrix is d×d by rows, and only its lower triangle is used. At these
// sizes gonum's LAPACK routines spend longer on checks than on the arithmetic.
package cholesky

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Row replaces row i of a, up to the diagonal, with the factor's, given the
// factor's rows above it. It returns the pivot: the variance of coordinate i that
// the earlier ones leave unexplained. The caller sets the diagonal entry to its
// root, or to 0 to leave the coordinate out of all later rows.
func Row(a []float64, d, i int) (pivot float64) {
	row := a[i*d:][:i+1]
	for j := range i {
		if above := a[j*d:][:j+1]; above[j] > 0 {
			row[j] = (row[j] - floats.Dot(row[:j], above[:j])) / above[j]
		} else {
			row[j] = 0
		}
	}
	return row[i] - floats.Dot(row[:i], row[:i])
}

// Factor replaces a with its factor L. It reports whether every pivot is over
// the share least of its diagonal entry, and stops at the first that is not.
func Factor(a []float64, d int, least float64) bool {
	for i := range d {
		pivot := Row(a, d, i)
		if !(pivot > least*a[i*d+i] && pivot > 0) {
			return false
		}
		a[i*d+i] = math.Sqrt(pivot)
	}
	return true
}

// Forward replaces x with L⁻¹x.
func Forward(x, l []float64) {
	d := len(x)
	for i := range x {
		x[i] = (x[i] - floats.Dot(l[i*d:][:i], x[:i])) / l[i*d+i]
	}
}

// Backward replaces x with L′⁻¹x.
func Backward(x, l []float64) {
	d := len(x)
	for i := d - 1; i >= 0; i-- {
		x[i] /= l[i*d+i]
		floats.AddScaled(x[:i], -x[i], l[i*d:][:i])
	}
}
