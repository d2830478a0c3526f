package sym

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// outerOf sums the outer products of random vectors, whose coordinates have very different units.
func outerOf(random *rand.Rand, size, dense int, edit func(x []float64)) (m Matrix, units []float64) {
	m = New(size, dense)
	for range size {
		units = append(units, math.Pow(10, 12*random.Float64()-6))
	}
	x := make([]float64, size)
	for range 4 * size {
		for i := range x {
			x[i] = random.NormFloat64()
		}
		if edit != nil {
			edit(x)
		}
		floats.Mul(x, units)
		m.AddOuter(1, x)
	}
	return m.Mirrored(), units
}

func TestFactorInvertsInAnyUnits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		size := 1 + random.IntN(40)
		m, units := outerOf(random, size, random.IntN(size+1), nil)
		f, x := Factorize(m), make([]float64, size)
		for i := range x {
			x[i] = random.NormFloat64() / units[i]
		}
		rebuilt := m.Zero()
		for column := range f.Columns() {
			rebuilt.AddOuter(1, column)
		}
		y := m.Times(x)
		for _, back := range [][]float64{f.Solve(y), f.Inverse().Times(y), f.Solve(rebuilt.Mirrored().Times(x))} {
			for i := range x {
				if math.Abs(back[i]-x[i])*units[i] > 1e-9 {
					t.Fatalf("order %d: coordinate %d came back as %v, not %v", size, i, back[i], x[i])
				}
			}
		}
		white := Eigen(Sandwich(f.Whiten, m))
		if math.Abs(white.Largest()-1) > 1e-9 || math.Abs(floats.Min(white.Values)-1) > 1e-9 {
			t.Fatalf("order %d: whitened, the eigenvalues are %v", size, white.Values)
		}
	}
}

func TestFactorDropsWhatIsRedundant(t *testing.T) {
	m, units := outerOf(rand.New(rand.NewPCG(3, 4)), 6, 6, func(x []float64) { x[1], x[4] = 0, x[0]-2*x[3] })
	f := Factorize(m)
	if !slices.Equal(f.Dropped, []int{1, 4}) {
		t.Fatalf("dropped %v", f.Dropped)
	}
	null := f.Null(4)
	floats.Mul(null, units)
	floats.Scale(1/units[4], null)
	if !floats.EqualApprox(null, []float64{-1, 0, 0, 2, 1, 0}, 1e-9) || null[2] != 0 {
		t.Errorf("the null direction is %v", null)
	}
	if x := f.Solve(m.Times(units)); x[1] != 0 || x[4] != 0 {
		t.Errorf("the solution %v moves a dropped coordinate", x)
	}
}

func TestSpectrumMapsEigenvalues(t *testing.T) {
	m := Matrix{Dense: 2, Data: []float64{5, 4, 4, 5, 16}}
	if root := Eigen(m).Map(math.Sqrt); !floats.EqualApprox(root.Data, []float64{2, 1, 1, 2, 4}, 1e-12) {
		t.Errorf("the square root is %v", root.Data)
	}
}

func TestOutersAddUpAsSingleProductsDo(t *testing.T) {
	for count := range 10 {
		got, want := New(7, 5), New(7, 5)
		outers := NewOuters(got)
		for k := range count {
			x := []float64{1, float64(k), -3, float64(k * k), 0, 2, float64(-k)}
			outers.Add(x)
			want.AddOuter(1, x)
		}
		if outers.Flush(); !slices.Equal(got.Data, want.Data) {
			t.Errorf("%d products add up to %v, want %v", count, got.Data, want.Data)
		}
	}
}
