// Package subset picks entries from a list, evenly or at random.
package subset

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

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

// Riffled merges lists at random, and keeps the order within each.
func Riffled[T any](lists [][]T, key uint64) (merged []T) {
	var turns []int
	for k, list := range lists {
		turns = append(turns, slices.Repeat([]int{k}, len(list))...)
	}
	next := make([]int, len(lists))
	for _, k := range Shuffled(turns, len(turns), key) {
		merged = append(merged, lists[k][next[k]])
		next[k]++
	}
	return merged
}
