package vec

// The routines of this file are in double precision, for the estimator's
// matrices. They do nothing if a list is empty.

// Mix overwrites dst with start plus the weighted sum of some rows, which lie end
// to end and are as long as dst. start may be dst itself.
func Mix(dst, start, weights, rows []float64) {
	if n := len(dst) * len(weights); n > 0 {
		mix(dst, start[:len(dst)], weights, rows[:n])
	} else {
		copy(dst, start)
	}
}

// AddOuters adds w·x x′ to the lower triangle of an n×n matrix, for each x of n numbers in rows.
func AddOuters(lower []float64, n int, w float64, rows []float64) {
	switch {
	case n == 0 || len(rows) < n:
	case len(rows) == n: // the usual case, spared a division
		addOuters(lower[:n*n], n, w, rows, 1)
	default:
		addOuters(lower[:n*n], n, w, rows, len(rows)/n)
	}
}

func mixGo(dst, start, weights, rows []float64) {
	copy(dst, start)
	for k, w := range weights {
		for j, x := range rows[k*len(dst):][:len(dst)] {
			dst[j] += w * x
		}
	}
}

func addOutersGo(lower []float64, n int, w float64, rows []float64, terms int) {
	for i := range n {
		sums := lower[i*n:][:i+1]
		for k := range terms {
			a := w * rows[k*n+i]
			for j, x := range rows[k*n:][:len(sums)] {
				sums[j] += a * x
			}
		}
	}
}
