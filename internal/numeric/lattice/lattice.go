// Package lattice gives points that fill the unit cube more evenly than random
// ones, and still average any function without bias.
package lattice

import (
	"math"
	"slices"
	"sync"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Points is a Korobov lattice under a random shift, with the mirror image of each point after it.
type Points struct {
	pairs int
	steps []int
	shift []float64
}

// Reset makes about n points in dim dimensions, and returns their number: the
// greatest power of 2 up to n, and at least 2. key names the shift.
func (p *Points) Reset(n, dim int, key uint64) int {
	pairs := 1
	for 4*pairs <= n {
		pairs *= 2
	}
	if pairs != p.pairs || dim != len(p.steps) {
		p.pairs, p.steps = pairs, bestSteps(pairs, dim)
	}
	src := rng.New(key)
	for p.shift = p.shift[:0]; len(p.shift) < dim; {
		p.shift = append(p.shift, src.Float64())
	}
	return 2 * pairs
}

// At overwrites u with point i. Each coordinate is uniform, strictly between 0 and 1.
func (p *Points) At(u []float64, i int) {
	for k, step := range p.steps {
		x := float64(i/2*step&(p.pairs-1))/float64(p.pairs) + p.shift[k]
		if x >= 1 {
			x--
		}
		if u[k] = max(x, 0x1p-53); i%2 == 1 {
			u[k] = 1 - u[k]
		}
	}
}

var found sync.Map // steps, by the number of points and of dimensions

// bestSteps returns the powers of the generator that integrates smooth functions
// best, by the weighted P₂ criterion of Sloan and Joe (1994).
func bestSteps(n, dim int) []int {
	const (
		// weight is below 1 because functions of a few coordinates matter most.
		weight = 0.1
		// candidates bounds the search, whose result hardly improves beyond.
		candidates = 128
	)
	if steps, ok := found.Load([2]int{n, dim}); ok {
		return steps.([]int)
	}
	var best []int
	least, steps, stride := math.Inf(1), make([]int, dim), 2*(n/(4*candidates)|1)
	for generator := 1; generator <= max(1, n/2); generator += stride {
		for k, step := 0, 1; k < dim; k, step = k+1, step*generator%n {
			steps[k] = step
		}
		var sum float64
		for i := range n {
			product := 1.0
			for _, step := range steps {
				x := float64(i*step%n) / float64(n)
				product *= 1 + weight*2*math.Pi*math.Pi*(x*x-x+1.0/6)
			}
			sum += product
		}
		if sum < least*(1-1e-9) { // so that rounding decides no tie
			least, best = sum, slices.Clone(steps)
		}
	}
	found.Store([2]int{n, dim}, best)
	return best
}
