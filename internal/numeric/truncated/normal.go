// Package truncated estimates, without bias, the gradient of log P(z < 0) for a
// normal vector z ~ N(μ, S). docs/samplers.md gives the formulas.
package truncated

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// leastPivot is the least share of a coordinate's variance that the earlier
// coordinates may leave unexplained.
const leastPivot = 1e-10

// Normal is a covariance S, factored for a [Sampler]. Keep one for each S that
// recurs. It grows to the largest dimension that it meets, and then allocates nothing.
type Normal struct {
	dim    int
	scale  []float64 // the reciprocals of the standard deviations
	corr   []float64 // the correlations, in whose units all the sampling is done
	root   []float64 // √K_kk, where K is the inverse of corr
	work   []float64 // a lower triangle, row by row
	factor vec.Factor
	links  vec.Links
}

// Set fixes the d×d row-major covariance, for d from 0 to 64, and reports
// whether it is positive definite. If its variances are positive but it is
// singular to rounding, Set returns false, and Score still gives finite results.
func (n *Normal) Set(cov []float64, d int) bool {
	n.dim, n.scale, n.corr, n.work = d, sized(n.scale, d), sized(n.corr, d*d), sized(n.work, d*(d+1)/2)
	n.root = sized(n.root, d)
	for k := range d {
		n.scale[k] = 1 / math.Sqrt(cov[k*d+k])
	}
	for k, a := range n.scale {
		for l, b := range n.scale {
			n.corr[k*d+l] = cov[k*d+l] * (a * b)
		}
	}
	if d == 0 {
		return true
	}
	definite := n.cholesky()
	n.invert()
	return definite
}

func sized(buffer []float64, n int) []float64 { return slices.Grow(buffer[:0], n)[:n] }

func (n *Normal) row(i int) []float64 { return n.work[i*(i+1)/2:][:i+1] }

// cholesky sets factor to L, and work to L with its diagonal inverted. An event
// with a new choice set pays for it, and with package cholesky in its place
// BenchmarkSet took 1.1 to 1.4 times as long.
func (n *Normal) cholesky() (definite bool) {
	definite = true
	n.factor.Reset(n.dim)
	for i := range n.dim {
		row, corr, out := n.row(i), n.corr[i*n.dim:], n.factor.Row(i)
		pivot := corr[i]
		for j := range i {
			above := n.row(j)
			row[j] = (corr[j] - dot(row[:j], above)) * above[j]
			out[j] = float32(row[j])
			pivot -= row[j] * row[j]
		}
		if !(pivot >= leastPivot) {
			definite, pivot = false, leastPivot
		}
		root := math.Sqrt(pivot)
		row[i], out[i] = 1/root, float32(root)
	}
	return definite
}

// invert sets links from K = (LL′)⁻¹. Since L′K is upper triangular, each row of
// K follows from the rows below it.
func (n *Normal) invert() {
	d := n.dim
	var column, solved [vec.MaxDim]float64
	for i := d - 1; i >= 0; i-- {
		inverse := n.row(i)[i]
		for k := i + 1; k < d; k++ {
			column[k], solved[k] = n.row(k)[i]*inverse, 0
		}
		// solved is minus the trailing block of K, held as a triangle, times column.
		for k := i + 1; k < d; k++ {
			row, c := n.row(k)[i+1:], column[k]
			before, sums, sum := column[i+1:k], solved[i+1:k], row[len(row)-1]*c
			for j, x := range row[:len(before)] {
				sum += x * before[j]
				sums[j] -= x * c
			}
			solved[k] -= sum
		}
		n.row(i)[i] = inverse*inverse - dot(column[i+1:d], solved[i+1:])
		for k := i + 1; k < d; k++ {
			n.row(k)[i] = solved[k]
		}
	}
	n.links.Reset(d)
	for l := range d {
		out, diagonal := n.links.Row(l)
		root := math.Sqrt(n.row(l)[l])
		n.root[l], *diagonal, solved[l] = root, float32(root), 1/root
		for m, k := range n.row(l)[:l] {
			other, _ := n.links.Row(m)
			out[m], other[l] = float32(k*solved[l]), float32(k*solved[m])
		}
	}
}

func dot(x, y []float64) float64 {
	var even, odd float64
	y = y[:len(x)]
	for i := 1; i < len(x); i += 2 {
		even += x[i-1] * y[i-1]
		odd += x[i] * y[i]
	}
	if len(x)%2 == 1 {
		even += x[len(x)-1] * y[len(x)-1]
	}
	return even + odd
}
