// Package person turns a person's id into the number that stands for it.
package person

import (
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// digits is the number's length in hexadecimal. Its 52 bits fit a float64.
const digits = 13

// Of hashes an id to a number other than 0. Saved states depend on it, so it must never change.
func Of(id []byte) uint64 {
	if len(id) == 1+digits && id[0] == '#' {
		if p, err := strconv.ParseUint(string(id[1:]), 16, 64); err == nil && p != 0 {
			return p
		}
	}
	hash := uint64(14695981039346656037) // FNV-1a, whose bits need more mixing
	for _, c := range id {
		hash = (hash ^ uint64(c)) * 1099511628211
	}
	return max(1, rng.Key(hash, 0)>>(64-4*digits))
}

// ID returns an id for which [Of] gives p, so that an event that is written out
// and read again is still the same person's.
func ID(p uint64) string {
	return "#" + strconv.FormatUint(p&(1<<(4*digits)-1)|1<<(4*digits), 16)[1:]
}
