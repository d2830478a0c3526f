package persons

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// However the events are divided, and whatever θ each part was scored at, the sums give the textbook variance.
func TestMergedSumsGiveTheClusteredVariance(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		const n = 500
		var parts [3]*Sums
		var totals [3]float64
		var sums, counts [40]float64
		for k := range parts {
			parts[k] = New(1)
		}
		for range n {
			who, part, g := random.IntN(1+random.IntN(len(sums))), random.IntN(len(parts)), random.NormFloat64()
			parts[part].Add(25*who, 1, []float64{g + float64(part)})
			sums[who], counts[who], totals[part] = sums[who]+g, counts[who]+1, totals[part]+g
		}
		whole, variance := New(1), sym.New(1, 1)
		for k, part := range parts {
			whole.Merge(part, totals[k:k+1])
		}
		whole.AddVariance(variance)
		floats.AddScaled(sums[:], -floats.Sum(totals[:])/n, counts[:])
		if want := floats.Dot(sums[:], sums[:]); math.Abs(variance.Data[0]/want-1) > 1e-9 {
			t.Fatalf("got %v, want %v", variance.Data[0], want)
		}
	}
}

func TestEqualPersonsHaveTheUsualCorrections(t *testing.T) {
	s := New(2)
	for i := range 50 {
		s.Add(i%5, 1, []float64{1, float64(i % 5 / 3)})
	}
	got := s.Spread()
	if !floats.EqualApprox([]float64{got.Equivalent, got.Freedom, got.Bias, got.Largest, s.Behind(0), s.Behind(1)}, []float64{5, 4, 1.25, 0.2, 5, 2}, 1e-9) {
		t.Errorf("five persons have %+v, and %v bear on the second parameter", got, s.Behind(1))
	}
}
