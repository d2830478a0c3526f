// Package rng is the scalar random source. Every event gets its own stream,
// named by a key, so a result depends neither on the order in which goroutines
// run nor on how many numbers an earlier event used.
package rng

import "math"

const golden = 0x9e3779b97f4a7c15

// mix is the SplitMix64 output function (Steele, Lea and Flood 2014).
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// Key derives the key of stream number n from a parent key or seed.
func Key(parent, n uint64) uint64 { return mix(mix(parent+golden) + (n+1)*golden) }

// Source is one stream. It is a math/rand/v2 Source and is not safe for
// concurrent use.
type Source struct{ state uint64 }

// New returns the stream with the given key.
func New(key uint64) Source { return Source{mix(key)} }

// Uint64 returns 64 random bits.
func (s *Source) Uint64() uint64 {
	s.state += golden
	return mix(s.state)
}

// Float64 returns a uniform number strictly between 0 and 1.
func (s *Source) Float64() float64 { return (float64(s.Uint64()>>12) + 0.5) * 0x1p-52 }

// Intn returns a uniform integer in [0, n).
func (s *Source) Intn(n int) int { return int(s.Float64() * float64(n)) }

// Normal returns a standard normal number, by inversion: it always uses one
// uniform, and reaches 8.2 standard deviations.
func (s *Source) Normal() float64 { return math.Sqrt2 * math.Erfinv(2*s.Float64()-1) }
