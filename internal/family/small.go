package family

// On a few numbers these loops are quicker than a call to gonum's assembly.

// addScaled adds a·x to dst. x may be longer.
func addScaled(dst []float64, a float64, x []float64) {
	for i, v := range x[:len(dst)] {
		dst[i] += a * v
	}
}

// dot is the inner product of x and the start of y.
func dot(x, y []float64) (sum float64) {
	for i, v := range y[:len(x)] {
		sum += x[i] * v
	}
	return sum
}

// addSandwich adds a·m·a′ to dst, for a symmetric d×d matrix m. It returns its buffer, work.
func addSandwich(dst, a, m []float64, d int, work []float64) []float64 {
	work = Sized(work, d)
	for k, n := 0, len(a)/max(d, 1); k < n; k++ {
		for i := range work {
			work[i] = dot(m[i*d:][:d], a[k*d:])
		}
		dst[k*n+k] += dot(work, a[k*d:])
		for l := range k {
			x := dot(work, a[l*d:])
			dst[k*n+l] += x
			dst[l*n+k] += x
		}
	}
	return work
}
