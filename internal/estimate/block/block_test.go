package block

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

func scalar(x float64) sym.Matrix { return sym.Matrix{Dense: 1, Data: []float64{x}} }

// As θ settles, a stage's scores add up to about 0. A bridge's mean square is then
// a sixth of the estimate's variance, however early its variable fell silent.
func TestAStillEndDoesNotPassForPrecision(t *testing.T) {
	const runs, n, moving = 400, 2000, 500
	random := rand.New(rand.NewPCG(1, 2))
	var squares []float64
	for range runs {
		scores := make([]float64, n)
		for i := range moving {
			scores[i] = random.NormFloat64()
		}
		floats.AddConst(1e-9-floats.Sum(scores)/moving, scores[:moving])
		p := rsinfer.NewPath([]float64{0, 0}, 128)
		for _, g := range scores {
			p.Add([]float64{0, g}, 1)
		}
		_, points := LookAhead(p, sym.Factorize(scalar(moving)))
		scale := rsinfer.Bridge(slices.Concat(points...)).Scale()
		squares = append(squares, 6*moving*scale*scale)
	}
	if mean, sd := stat.MeanStdDev(squares, nil); math.Abs(mean-1) > 4*sd/math.Sqrt(runs) {
		t.Errorf("the mean square is %.2f of what it should be", mean)
	}
}

// meanOf is the block of the mean of x, whose variance is taken to be 1.
func meanOf(x []float64) *Block {
	n, path := float64(len(x)), rsinfer.NewPath([]float64{0}, 8)
	for _, xi := range x {
		path.Add([]float64{xi}, 1)
	}
	return &Block{Events: n, Theta: path.Mean(), Safe: []float64{0}, Hessian: scalar(n), Variance: scalar(n), Prior: scalar(0), Bridge: path.Bridge()}
}

func TestBlocksCombineToTheWholeInAnyGrouping(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		x := make([]float64, 300)
		for i := range x {
			x[i] = 5 + random.NormFloat64()
		}
		i, j := 20+random.IntN(100), 150+random.IntN(100)
		a, b, c := meanOf(x[:i]), meanOf(x[i:j]), meanOf(x[j:])
		atOnce, disagree := Combine([]*Block{a, b, c})
		inTurn := a.After(c.After(b.After(nil)))
		for _, whole := range []*Block{atOnce, inTurn} {
			if disagree != nil || whole.Shifted != nil || whole.Events != 300 || whole.Hessian.Data[0] != 300 || math.Abs(whole.Theta[0]-stat.Mean(x, nil)) > 1e-12 ||
				!floats.EqualApprox(slices.Concat(whole.Bridge...), slices.Concat(atOnce.Bridge...), 1e-12) {
				t.Fatalf("the mean is %v, and the block %+v", stat.Mean(x, nil), whole)
			}
		}
	}
}

func TestPartsDisagreeFromSixStandardErrors(t *testing.T) {
	const n = 200
	for errors, want := range map[float64]bool{5.5: false, 6.5: true} {
		gap := errors * math.Sqrt(2.0/n)
		if got := meanOf(slices.Repeat([]float64{gap}, n)).After(meanOf(make([]float64, n))).Shifted != nil; got != want {
			t.Errorf("means %v standard errors apart disagree: %v", errors, got)
		}
	}
}

// With next to no information, a part's estimate is far from normal.
func TestAPartThatKnowsNothingDoesNotDisagree(t *testing.T) {
	blind := meanOf([]float64{1000})
	blind.Hessian, blind.Variance = scalar(1e-4), scalar(1e-4)
	if whole := blind.After(meanOf(make([]float64, 1000))); whole.Shifted != nil {
		t.Errorf("got %+v", whole)
	}
}
