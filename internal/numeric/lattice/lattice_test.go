package lattice

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// The mean of ∏(1 + (u² − 1/3)) is 1, and its variance at one random point is (1 + 4/45)^dim − 1.
func TestAveragesAreUnbiasedAndBeatRandomPoints(t *testing.T) {
	const shifts = 400
	for _, dim := range []int{1, 3, 12} {
		var p Points
		u, means := make([]float64, dim), make([]float64, shifts)
		n := 0
		for key := range means {
			n = p.Reset(300, dim, uint64(key))
			for i := range n {
				p.At(u, i)
				product := 1.0
				for _, x := range u {
					product *= 1 + x*x - 1.0/3
				}
				means[key] += product / float64(n)
			}
		}
		mean, variance := stat.MeanVariance(means, nil)
		random := (math.Pow(1+4.0/45, float64(dim)) - 1) / float64(n)
		if n != 256 || math.Abs(mean-1) > 4*math.Sqrt(variance/shifts) || variance > random/3 {
			t.Errorf("%d points in %d dimensions: mean %v, with %.3f of random points' variance", n, dim, mean, variance/random)
		}
	}
}
