package cholesky

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for d := 1; d <= 20; d++ {
		root, x := mat.NewDense(d, d+2, nil), make([]float64, d)
		root.Apply(func(_, _ int, _ float64) float64 { return random.NormFloat64() }, root)
		for i := range x {
			x[i] = random.NormFloat64()
		}
		var a mat.SymDense
		a.SymOuterK(1, root)
		var reference mat.Cholesky
		var want mat.VecDense
		if !reference.Factorize(&a) || reference.SolveVecTo(&want, mat.NewVecDense(d, x)) != nil {
			t.Fatal("the matrix is singular")
		}
		l := mat.DenseCopyOf(&a).RawMatrix().Data
		ok := Factor(l, d, 0)
		Forward(x, l)
		if Backward(x, l); !ok || !floats.EqualApprox(x, want.RawVector().Data, 1e-9) {
			t.Errorf("order %d: got %v, want %v", d, x, want.RawVector().Data)
		}
	}
}

func TestASmallPivotIsRefused(t *testing.T) {
	for rho, want := range map[float64]bool{0.99: true, 0.9999: false, 1: false, 2: false, math.NaN(): false} {
		if got := Factor([]float64{1, 0, rho, 1}, 2, 1e-3); got != want {
			t.Errorf("a correlation of %v gives %v", rho, got)
		}
	}
}
