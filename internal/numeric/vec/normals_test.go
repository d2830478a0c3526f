package vec

import (
	"math"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// unopposed returns a sampler that accepts every proposal, and an identity matrix.
func unopposed(dim int) (*Sampler, *Factor) {
	s, f := new(Sampler), new(Factor)
	f.Reset(dim)
	for k := range dim {
		f.Row(k)[k], s.Gaps(dim + 1)[k+1] = 1, -100
	}
	return s, f
}

// eachRound gives visit the normal numbers of rounds rounds of each of keys
// keys. Neighbouring keys differ as little as they can in either half.
func eachRound(dim, keys, rounds int, visit func(normals [][roundSize]float32)) {
	s, f := unopposed(dim)
	s.main.gap[0] = Never
	normals := make([][roundSize]float32, dim)
	for i := range keys {
		key := rng.Key(1, uint64(i/2)) ^ uint64(i%2)<<(i/2%64)
		for round := range rounds {
			s.main.count = 0
			propose(&s.main, f, key, round, round+1, 1)
			for k := range normals {
				copy(normals[k][:], s.Kept(k))
			}
			visit(normals)
		}
	}
}

// scaled is the size of a test on the active kernel: the Go one is far slower.
func scaled(n int) int {
	if active == pureGo {
		return n / 16
	}
	return n
}

func TestNormalsHaveTheNormalLaw(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const perUnit, reach = 16, 7
		var counts [2 * perUnit * reach]float64
		n := 0.0
		eachRound(8, scaled(1<<15), 8, func(normals [][roundSize]float32) {
			for k := range normals {
				for _, x := range &normals[k] {
					counts[int((float64(x)+reach)*perUnit)]++
				}
			}
			n += float64(len(normals) * roundSize)
		})
		var chiSquare, cells float64
		for i, count := range counts {
			low := float64(i)/perUnit - reach
			if want := n * (normal.CDF(low+1.0/perUnit) - normal.CDF(low)); want > 10 {
				chiSquare += (count - want) * (count - want) / want
				cells++
			}
		}
		if math.Abs(chiSquare-cells) > 4*math.Sqrt(2*cells) {
			t.Errorf("χ² is %.0f on %.0f cells", chiSquare, cells)
		}
		var below, above float64
		for i := range 4 * perUnit { // each tail, from 7 in to 3
			below, above = below+counts[i], above+counts[len(counts)-1-i]
			edge := float64(i+1)/perUnit - reach
			want := n * normal.CDF(edge)
			if limit := 4*math.Sqrt(want) + 1; math.Abs(below-want) > limit || math.Abs(above-want) > limit {
				t.Errorf("beyond ±%g there are %g and %g, want %.1f", -edge, below, above, want)
			}
		}
	})
}

// Each pair of numbers, from one key or from two that differ in one bit, must be
// uncorrelated, as must their squares.
func TestNormalsAreIndependent(t *testing.T) {
	const dim, rounds, keys = 2, 2, 40000
	const size = 2 * rounds * dim * roundSize
	var window []float32
	var products [2][size][size]float32
	eachRound(dim, keys, rounds, func(normals [][roundSize]float32) {
		for k := range normals {
			window = append(window, normals[k][:]...)
		}
		if len(window) < size {
			return
		}
		for power := range products {
			for i, x := range window {
				addScaled(products[power][i][:i], x, window)
			}
			for i, x := range window {
				window[i] = (x*x - 1) / math.Sqrt2
			}
		}
		window = window[:0]
	})
	for power := range products {
		var largest, squares, pairs float64
		for i := range size {
			for _, sum := range products[power][i][:i] {
				z := float64(sum) / math.Sqrt(keys/2)
				largest, squares, pairs = max(largest, math.Abs(z)), squares+z*z, pairs+1
			}
		}
		if largest > 5.3 || math.Abs(squares/pairs-1) > 4*math.Sqrt(2/pairs) {
			t.Errorf("power %d: of %.0f z-scores the largest is %.2f, and the mean square %.3f", power+1, pairs, largest, squares/pairs)
		}
	}
}

// No simulation reaches the far tail, so it is checked word by word.
func TestBoxMullerIsAccurateOverItsWholeRange(t *testing.T) {
	src, reach := rng.New(3), 0.0
	for i := range 200000 {
		radial, angular := uint32(src.Uint64())>>(i%33), uint32(src.Uint64())
		var cosines, sines vector
		boxMuller(&cosines, &sines, &[lanes]uint32{radial}, &[lanes]uint32{angular})
		cos, sin := cosines[0], sines[0]
		r := math.Sqrt(-2*math.Log((float64(radial>>1)+0.5)*0x1p-31)) * (1 - 2*float64(radial&1))
		s, c := math.Sincos(math.Pi * float64(int32(angular)) * 0x1p-32)
		// Rounding the uniform number to 24 bits moves a small radius by 6e-8/r.
		if tolerance := 5e-7*math.Abs(r) + 1e-7/math.Abs(r); math.Hypot(float64(cos)-r*c, float64(sin)-r*s) > tolerance {
			t.Fatalf("words %#x and %#x give %g and %g, want %g and %g", radial, angular, cos, sin, r*c, r*s)
		}
		reach = max(reach, float64(cos))
	}
	if math.Abs(reach-6.660) > 0.001 {
		t.Errorf("the largest number is %g", reach)
	}
}

func TestNormalsAgreeAcrossKernels(t *testing.T) {
	checkAgreement(t, 1e-6, func() (all []float32) {
		eachRound(MaxDim, 64, 3, func(normals [][roundSize]float32) {
			for k := range normals {
				all = append(all, normals[k][:]...)
			}
		})
		return all
	})
}

// BenchmarkNormals measures the floor under every sampler: rounds of three
// coordinates, none of which is accepted.
func BenchmarkNormals(b *testing.B) {
	const dim, rounds = 3, 64
	s, f := unopposed(dim)
	for key := uint64(0); b.Loop(); key++ {
		s.Gaps(dim + 1)[dim] = 100
		s.Draw(f, 0, Normals, key, 1, rounds*roundSize)
	}
	reportNumbers(b, dim*rounds*roundSize)
}
