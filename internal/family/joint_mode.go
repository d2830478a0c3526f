package family

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
)

// findMode fits the quadratic by Newton's method, and clears the sums. It need not be exact, as
// it affects only the noise, but it must move smoothly with θ for the Hessian's differences.
func (j *Joint) findMode(key uint64) {
	const steps, halvings, settled = 50, 20, 1e-4
	clear(j.mode)
	j.top = j.at(j.mode, key)
	for left := steps; ; left-- {
		copy(j.centre, j.delta)
		copy(j.rise, j.slope)
		j.curve(j.bend, j.record)
		gained := j.newtonStep() > settled && left > 0
		for i, length := 0, 1.0; gained; i, length = i+1, length/2 {
			floats.AddScaledTo(j.xi, j.mode, length, j.step)
			if next := j.at(j.xi, key); next-dot(j.xi, j.xi)/2 > j.top-dot(j.mode, j.mode)/2 {
				j.top = next
				copy(j.mode, j.xi)
				break
			}
			gained = i < halvings
		}
		if !gained {
			break
		}
	}
	j.complete()
	j.weight = 0
	for _, sum := range [...][]float64{j.total, j.first, j.second, j.means, j.square} {
		clear(sum)
	}
}

// newtonStep sets precision and step from the quadratic, and returns twice the gain that the step promises.
func (j *Joint) newtonStep() float64 {
	n, root := j.n, j.family.root
	j.scratch = Sized(j.scratch, n*n)
	for i := range j.scratch {
		j.scratch[i] = root[i%n*n+i/n]
	}
	// Simulation or rounding can leave Λ short of positive. It is then given up by halves.
	for tries := 0; ; tries++ {
		clear(j.precision)
		j.work = addSandwich(j.precision, j.scratch, j.bend, n, j.work)
		for k := range n {
			j.precision[k*n+k]++
			j.step[k] = dot(j.scratch[k*n:][:n], j.rise) - j.mode[k]
		}
		if cholesky.Factor(j.precision, n, 1e-12) || tries > 64 {
			break
		}
		if floats.Scale(0.5, j.bend); tries == 64 {
			clear(j.bend)
		}
	}
	cholesky.Forward(j.step, j.precision)
	gain := dot(j.step, j.step)
	cholesky.Backward(j.step, j.precision)
	return gain
}

// complete moves the quadratic to its own mode by the step in hand, and sets A = I − ΛL(I + L′ΛL)⁻¹L′.
func (j *Joint) complete() {
	n, root := j.n, j.family.root
	floats.Add(j.mode, j.step)
	for k := range n {
		j.delta[k] = dot(root[k*n:][:k+1], j.step)
	}
	floats.Add(j.centre, j.delta)
	for k := range n {
		change := dot(j.bend[k*n:][:n], j.delta)
		j.top += j.delta[k] * (j.rise[k] - change/2)
		j.rise[k] -= change

		clear(j.own)
		for l, b := range j.bend[k*n:][:n] {
			addScaled(j.own[:l+1], b, root[l*n:])
		}
		cholesky.Forward(j.own, j.precision)
		cholesky.Backward(j.own, j.precision)
		for l := range n {
			j.shrink[k*n+l] = -dot(root[l*n:][:l+1], j.own)
		}
		j.shrink[k*n+k]++
	}
}
