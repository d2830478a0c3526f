package family_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// choiceModel has n alternatives and one generic variable, so that a
// coefficient of 1 makes an event's values its mean utilities.
func choiceModel(t testing.TB, n int, tuning model.Tuning) *model.Model {
	t.Helper()
	spec := model.Spec{Choice: "y", Generic: []string{"x"}, Tuning: tuning}
	for j := range n {
		spec.Alternatives = append(spec.Alternatives, "a"+strconv.Itoa(j))
	}
	m, err := model.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// unevenChoice sets s to a coefficient of 1, no intercepts, and an Ω with
// unequal variances and correlations of both signs.
func unevenChoice(t testing.TB, s *scorer) []float64 {
	t.Helper()
	d, random := s.rows()-1, rand.New(rand.NewPCG(7, 0))
	lower := make([][]float64, d)
	for i := range d {
		lower[i] = make([]float64, d)
		for j := range i {
			lower[i][j] = 0.6 * random.NormFloat64() / math.Sqrt(float64(i))
		}
		lower[i][i] = 1 - 0.2*float64(i%3)
	}
	natural := make([]float64, s.coefficients())
	natural[0] = 1
	for j := range d {
		for k := max(j, 1); k < d; k++ {
			natural = append(natural, floats.Dot(lower[j], lower[k]))
		}
	}
	theta, err := s.Working(natural)
	if err != nil {
		t.Fatal(err)
	}
	back := make([]float64, len(natural))
	s.Natural(back, theta)
	if !slices.EqualFunc(back, natural, func(a, b float64) bool { return math.Abs(a-b) < 1e-10 }) {
		t.Fatalf("Natural gives %v for the Working of %v", back, natural)
	}
	return theta
}

// centralDifference returns the gradient of f, which is called after Set.
func centralDifference(s *scorer, theta []float64, f func(theta []float64) float64) []float64 {
	const h = 1e-4
	grad, moved := make([]float64, len(theta)), slices.Clone(theta)
	for i := range theta {
		for _, sign := range []float64{1, -1} {
			moved[i] = theta[i] + sign*h
			s.Set(moved)
			grad[i] += sign * f(moved) / (2 * h)
		}
		moved[i] = theta[i]
	}
	s.Set(theta)
	return grad
}

func checkMeanScore(t *testing.T, s *scorer, theta []float64, e *model.Event, scores int, want []float64) {
	t.Helper()
	checkMean(t, scores, want, func(dst []float64, key uint64) { s.Score(dst, theta, e, key) })
}

// checkMean compares the mean of many scores with want, to 4.5 standard
// errors plus the errors of float32 and of a finite difference.
func checkMean(t *testing.T, scores int, want []float64, estimate func(dst []float64, key uint64)) {
	t.Helper()
	score, sum, squares := make([]float64, len(want)), make([]float64, len(want)), make([]float64, len(want))
	for key := range scores {
		estimate(score, uint64(key))
		for i, x := range score {
			sum[i] += x - want[i]
			squares[i] += (x - want[i]) * (x - want[i])
		}
	}
	n := float64(scores)
	for i := range want {
		bias := sum[i] / n
		se := math.Sqrt(max(0, squares[i]/n-bias*bias) / n)
		if !(math.Abs(bias) <= 4.5*se+2e-5*(1+math.Abs(want[i]))) {
			t.Errorf("parameter %d: mean score %.6g ± %.2g, want %.6g", i, want[i]+bias, se, want[i])
		}
	}
}

var choiceCases = []struct {
	utilities []float64
	chosen    int
	absent    uint64
	below     float64 // a bound on the probability
}{
	{[]float64{0, 0.4}, 0, 0, 1},
	{[]float64{0, -1}, 1, 0, 1},
	{[]float64{0, -6.8}, 1, 0, 1e-11},
	{[]float64{0.2, -0.3, 0.5}, 0, 0, 1},
	{[]float64{0.2, -0.3, 0.5}, 1, 0, 1},
	{[]float64{0, -0.3, 0.5}, 1, 0b001, 1},
	{[]float64{0, -6.8, -1}, 1, 0, 1e-11},
	{[]float64{0, 0, 0.5}, 2, 0b011, 1.1},
	{[]float64{0.1, 0.6, -0.4, 0}, 0, 0, 1},
	{[]float64{0.1, 0.6, -0.4, 0}, 2, 0, 1},
	{[]float64{0.1, 0.6, 3, 0}, 2, 0, 1},
	{[]float64{0, 0.6, -0.4, 0.3}, 3, 0b0001, 1},
	{[]float64{0.1, 0, -0.4, 0.3}, 2, 0b0010, 1},
	{[]float64{0, 0.5, -2.4, 0.3}, 2, 0, 1e-3}, // near the switch to tilting
	{[]float64{-3, 0.5, 0, 0.3}, 0, 0, 1e-4},
	{[]float64{0, 0.5, -6.5, 0.3}, 2, 0, 1e-11},
	{[]float64{-6.5, 0.5, 0, 0.3}, 0, 0b0100, 1e-11},
	{[]float64{0, 0.5, 0, -30}, 3, 0, 1e-80},
	// Few rivals among many alternatives: the paper's score is screened.
	{[]float64{0, 0.5, 0, 0, 0.3, 0, 0, 0, -0.2, 0, 0, 0, 0}, 8, 0b1111011101100, 1},
	{[]float64{0, 0.5, 0, 0, 0.3, 0, 0, 0.2, -0.2, 0, 0, 0, 0}, 1, 0b1111001101101, 1},
}

// paperFormulaOnTiltedDraws stands in for the paper's sampler where that would
// take 1e11 proposals. It gives draws of the same law to the same formula.
func paperFormulaOnTiltedDraws(t *testing.T, s *scorer, theta []float64, e *model.Event) func(dst []float64, key uint64) {
	k := s.coefficients()
	score := family.PaperScoreOnTiltedDraws(t, theta[k:], e.Values, (*family.Event)(e))
	return func(dst []float64, key uint64) {
		dMean := score(dst[k:], key)
		dst[0] = floats.Dot(dMean, e.Values)
		copy(dst[1:k], dMean[1:]) // the intercepts
	}
}

func TestChoiceScoresAverageToTheGradient(t *testing.T) {
	for _, c := range choiceCases {
		m := choiceModel(t, len(c.utilities), model.Tuning{Cap: 1 << 22})
		e := &model.Event{Values: c.utilities, Outcome: []float64{float64(c.chosen)}, Absent: c.absent}
		for name, s := range map[string]*scorer{"default": newScorer(m), "paper": newPaperScorer(m)} {
			t.Run(fmt.Sprint(name, c), func(t *testing.T) {
				theta := unevenChoice(t, s)
				p := math.Exp(s.LogProb(theta, e))
				if p >= c.below {
					t.Fatalf("the probability is %g", p)
				}
				want := centralDifference(s, theta, func(at []float64) float64 { return s.LogProb(at, e) })
				switch {
				case name == "default":
					checkMeanScore(t, s, theta, e, 5000, want)
				case p > 1e-5:
					checkMeanScore(t, s, theta, e, int(min(20000, 4e6*p)), want)
				default:
					checkMean(t, 2000, want, paperFormulaOnTiltedDraws(t, s, theta, e))
				}
				if effort := s.TakeEffort(); effort.NoAccept+effort.PartialCap > 0 {
					t.Errorf("the cap was reached: %+v", effort)
				}
				exact := make([]float64, len(theta))
				if _, ok := s.Exact(exact, theta, e); ok != (name == "default") {
					t.Fatalf("Exact reports %v", ok)
				} else if ok && !slices.EqualFunc(exact, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-5*(1+math.Abs(b)) }) {
					t.Errorf("the exact score is %v, want %v", exact, want)
				}
			})
		}
	}
}

// A choice from all of many alternatives has no exact probability, but the two
// scores share no formula, and only one of them is Rao-Blackwellised.
func TestChoiceScoresAgreeAmongManyAlternatives(t *testing.T) {
	for _, n := range []int{6, 14, 36} {
		m, random := choiceModel(t, n, model.Tuning{}), rand.New(rand.NewPCG(3, 0))
		e := &model.Event{Outcome: []float64{3}, Absent: 0b10001}
		for range n {
			e.Values = append(e.Values, 0.3*random.NormFloat64())
		}
		e.Values[3] = 1.5
		precise, paper := newScorer(m), newPaperScorer(m)
		theta, published := unevenChoice(t, precise), unevenChoice(t, paper)
		precise.Draws, paper.Draws = 20000, 3
		score, natural := make([]float64, len(theta)), make([]float64, len(m.Names()))
		precise.Score(score, theta, e, 1)
		want := centralDifference(paper, published, func(at []float64) float64 {
			paper.Natural(natural, at)
			moved, _ := precise.Working(natural)
			return floats.Dot(score, moved)
		})
		checkMeanScore(t, paper, published, e, 1000, want)
	}
}

func TestPaperScoreCountsItsCap(t *testing.T) {
	s := newPaperScorer(choiceModel(t, 4, model.Tuning{}))
	theta := unevenChoice(t, s)
	score := make([]float64, len(theta))
	s.Score(score, theta, &model.Event{Values: []float64{0, 0.5, -6.5, 0.3}, Outcome: []float64{2}}, 1)
	if effort := s.TakeEffort(); effort != (model.Effort{Proposals: 20000, NoAccept: 1}) || floats.Norm(score, 1) != 0 {
		t.Errorf("a choice with probability 1e-11 has the score %v and the effort %+v", score, effort)
	}

	// Under a low cap, the number accepted is binomial until it reaches 5.
	const limit, scores = 11, 20000
	s = newPaperScorer(choiceModel(t, 4, model.Tuning{Cap: limit}))
	s.Set(theta)
	e := &model.Event{Values: []float64{0.1, 0.6, 0.4, 0}, Outcome: []float64{2}}
	accepted := distuv.Binomial{N: limit, P: math.Exp(s.LogProb(theta, e))}
	for key := range uint64(scores) {
		s.Score(score, theta, e, key)
	}
	effort := s.TakeEffort()
	for _, c := range []struct {
		name      string
		count, of int64
		want      float64
	}{
		{"no acceptance", effort.NoAccept, scores, accepted.CDF(0)},
		{"a partial cap", effort.PartialCap, scores, accepted.CDF(4) - accepted.CDF(0)},
		{"acceptance", effort.Accepted, effort.Proposals, accepted.P},
	} {
		if rate := float64(c.count) / float64(c.of); math.Abs(rate-c.want) > 4*math.Sqrt(c.want*(1-c.want)/float64(c.of)) {
			t.Errorf("the rate of %s is %g, want %g", c.name, rate, c.want)
		}
	}
}
