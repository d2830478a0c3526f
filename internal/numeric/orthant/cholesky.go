package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// These work in place on a lower triangle. At these sizes gonum's LAPACK
// routines spend longer on their checks and blocking than on the arithmetic.

// cholesky replaces the lower triangle of the d×d matrix a with its factor,
// and reports whether a is positive definite.
func cholesky(a []float64, d int) bool {
	for j := range d {
		row := a[j*d:][:j]
		v := a[j*d+j] - floats.Dot(row, row)
		if !(v > 0) {
			return false
		}
		a[j*d+j] = math.Sqrt(v)
		inverse := 1 / a[j*d+j]
		for i := j + 1; i < d; i++ {
			a[i*d+j] = (a[i*d+j] - floats.Dot(a[i*d:][:j], row)) * inverse
		}
	}
	return true
}

// forward replaces x with L⁻¹x.
func forward(x, l []float64) {
	d := len(x)
	for i := range x {
		x[i] = (x[i] - floats.Dot(l[i*d:][:i], x[:i])) / l[i*d+i]
	}
}

// backward replaces x with L′⁻¹x.
func backward(x, l []float64) {
	d := len(x)
	for i := d - 1; i >= 0; i-- {
		x[i] /= l[i*d+i]
		floats.AddScaled(x[:i], -x[i], l[i*d:][:i])
	}
}
