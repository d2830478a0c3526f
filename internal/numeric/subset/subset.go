// Package subset picks entries from a list, evenly or at random.
package subset

import "github.com/sauss-stream/sauss-stream/internal/numeric/rng"

// Even keeps at most n evenly spaced entries, in place.
func Even[T any](x []T, n int) []T {
	if len(x) <= n {
		return x
	}
	for i := range n {
		x[i] = x[i*len(x)/n]
	}
	return x[:n]
}

// Shuffled returns a copy of at most n of the entries, chosen and ordered at
// random. Lists of one length get the same order from the same key.
func Shuffled[T any](x []T, n int, key uint64) []T {
	src, order := rng.New(key), make([]int, len(x))
	for i := range order {
		j := src.Intn(i + 1)
		order[i], order[j] = order[j], i
	}
	picked := make([]T, min(n, len(x)))
	for k := range picked {
		picked[k] = x[order[k]]
	}
	return picked
}
