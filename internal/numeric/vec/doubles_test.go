package vec

import (
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// wholeNumbers are small, so that sums of their products are exact in any order.
func wholeNumbers(random *rng.Source, n int) []float64 {
	numbers := make([]float64, n)
	for i := range numbers {
		numbers[i] = float64(random.Intn(199) - 99)
	}
	return numbers
}

// The lengths reach every width of register, and what lies past the result must stay as it was.
const longestRow, past = 80, 8

func TestMix(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rng.New(3)
		for n := range longestRow {
			for _, terms := range []int{0, 1, 5} {
				dst, start := wholeNumbers(&random, n+past), wholeNumbers(&random, n)
				weights, rows := wholeNumbers(&random, terms), wholeNumbers(&random, terms*n)
				want := slices.Concat(start, dst[n:])
				for i, x := range rows {
					want[i%n] += weights[i/n] * x
				}
				Mix(dst[:n], start, weights, rows)
				Mix(start, start, weights, rows)
				if !slices.Equal(dst, want) || !slices.Equal(start, want[:n]) {
					t.Fatalf("%d terms of length %d: got %v, and %v in place; want %v", terms, n, dst, start, want)
				}
			}
		}
	})
}

func TestAddOuters(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		random := rng.New(3)
		for _, n := range []int{0, 1, 2, 7, 8, 33, longestRow} {
			for _, terms := range []int{0, 1, 5} {
				lower, rows := wholeNumbers(&random, n*n+past), wholeNumbers(&random, terms*n)
				want := slices.Clone(lower)
				for k, x := range rows {
					i := k % n
					for j, y := range rows[k-i : k+1] {
						want[i*n+j] -= 0.5 * x * y
					}
				}
				if AddOuters(lower, n, -0.5, rows); !slices.Equal(lower, want) {
					t.Fatalf("%d terms of length %d: got %v, want %v", terms, n, lower, want)
				}
			}
		}
	})
}
