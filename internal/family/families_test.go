package family_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

func numbered(n int) (names []string) {
	for i := range n {
		names = append(names, strconv.Itoa(i+1))
	}
	return names
}

func singleSpec(family string, levels int, left, right *float64) model.Spec {
	return model.Spec{Family: family, Outcome: "y", Variables: []string{"x"}, Levels: numbered(levels), Left: left, Right: right}
}

func panelSpec(covariance string, periods int) model.Spec {
	return model.Spec{Family: "panel", Outcome: "y", Variables: []string{"x"}, Covariance: covariance, Periods: numbered(periods)}
}

func structuredSpec(covariance string, alternatives, factors int) model.Spec {
	return model.Spec{Choice: "y", Generic: []string{"x"}, Covariance: covariance, Factors: factors, Alternatives: numbered(alternatives)}
}

func rankedSpec(covariance string, alternatives, factors int) model.Spec {
	spec := structuredSpec(covariance, alternatives, factors)
	spec.Family, spec.Rank, spec.Choice = "ranked", "y", ""
	return spec
}

var familySpecs = []model.Spec{
	rankedSpec("full", 4, 0), rankedSpec("diagonal", 3, 0), rankedSpec("factor", 4, 1),
	singleSpec("probit", 0, nil, nil), singleSpec("ordered", 2, nil, nil), singleSpec("ordered", 5, nil, nil),
	singleSpec("tobit", 0, new(0.0), nil), singleSpec("tobit", 0, nil, new(0.4)), singleSpec("tobit", 0, new(-0.5), new(1.0)),
	panelSpec("exchangeable", 2), panelSpec("exchangeable", 5), panelSpec("ar1", 3), panelSpec("ar1", 5), panelSpec("full", 3), panelSpec("full", 5),
	structuredSpec("independent", 2, 0), structuredSpec("independent", 7, 0), structuredSpec("diagonal", 2, 0), structuredSpec("diagonal", 3, 0),
	structuredSpec("diagonal", 12, 0), structuredSpec("factor", 4, 1), structuredSpec("factor", 12, 1), structuredSpec("factor", 7, 2),
}

// familyTrial is a scorer that is set to random parameters near its start.
type familyTrial struct {
	*scorer
	theta  []float64
	random *rand.Rand
}

func newFamilyTrial(t testing.TB, spec model.Spec, seed uint64) familyTrial {
	t.Helper()
	m, err := model.New(spec)
	if err != nil {
		t.Fatal(err)
	}
	f := familyTrial{scorer: newScorer(m), random: rand.New(rand.NewPCG(seed, 1))}
	for f.theta == nil || !f.Set(f.theta) {
		f.theta = f.Start(nil)
		for i := range f.theta {
			f.theta[i] += 0.3 * (2*f.random.Float64() - 1)
		}
		f.theta[0] += 0.5
	}
	return f
}

// event draws an event in which at most the given number of rows are present.
func (f familyTrial) event(rows int) *model.Event {
	e := f.model.NewEvent()
	for _, row := range f.random.Perm(f.rows())[min(rows, f.rows()):] {
		e.Absent |= 1 << row
	}
	for row := range e.Values {
		if has(&e, row) {
			e.Values[row] = f.random.NormFloat64()
		}
	}
	f.Draw(f.theta, &e, f.random.Uint64())
	return &e
}

func forEachFamily(t *testing.T, seeds uint64, test func(t *testing.T, f familyTrial)) {
	for _, spec := range familySpecs {
		name := fmt.Sprint(spec.Family, spec.Covariance, len(spec.Levels)+len(spec.Periods)+len(spec.Alternatives))
		t.Run(name, func(t *testing.T) {
			for seed := range seeds {
				test(t, newFamilyTrial(t, spec, seed))
			}
		})
	}
}

func TestFamilyScoresAreGradients(t *testing.T) {
	forEachFamily(t, 4, func(t *testing.T, f familyTrial) {
		for _, rows := range []int{1, 3, 4, 64} {
			e := f.event(rows)
			if f.random.IntN(2) == 0 {
				floats.Scale(-4, e.Values) // which makes the outcome improbable
			}
			want := centralDifference(f.scorer, f.theta, func(at []float64) float64 { return f.LogProb(at, e) })
			got := make([]float64, len(want))
			logProb, exact := f.Exact(got, f.theta, e)
			if exact && (!floats.EqualApprox(got, want, 1e-5) || math.Abs(logProb-f.LogProb(f.theta, e)) > 1e-12) {
				t.Errorf("%+v: the exact score is %v, want %v", e, got, want)
			}
			// Without an exact LogProb to compare with, see TestFamilyScoresHaveMeanZero.
			if spec := f.model.Spec(); exact || spec.Factors == 1 || spec.Covariance == "exchangeable" && f.theta[len(f.theta)-1] > 0 {
				checkMeanScore(t, f.scorer, f.theta, e, 400, want)
			}
		}
	})
}

// The estimator's scorers take other ways to the same scores.
func TestQuickenedScoresAverageToThePlainOnes(t *testing.T) {
	forEachFamily(t, 1, func(t *testing.T, f familyTrial) {
		quick := f.model.NewScorer()
		family.Quicken(quick)
		quick.Set(f.theta)
		e, got, want := f.event(64), make([]float64, len(f.theta)), make([]float64, len(f.theta))
		if logProb, exact := f.Exact(want, f.theta, e); exact {
			if quicker, _ := quick.Exact(got, f.theta, e); math.Abs(quicker-logProb) > 2e-5 || !floats.EqualApprox(got, want, 1e-4) {
				t.Errorf("got %v and %v, want %v and %v", quicker, got, logProb, want)
			}
			return
		}
		checkMean(t, 400, got, func(dst []float64, key uint64) {
			quick.Score(dst, f.theta, e, key)
			f.Score(want, f.theta, e, ^key)
			floats.Sub(dst, want)
		})
	})
}

// This ties Draw to Score, in any number of dimensions.
func TestFamilyScoresHaveMeanZero(t *testing.T) {
	const events = 4000
	forEachFamily(t, 2, func(t *testing.T, f familyTrial) {
		score, sum, squares := make([]float64, len(f.theta)), make([]float64, len(f.theta)), make([]float64, len(f.theta))
		for i := range uint64(events) {
			e := f.event(f.rows() - int(i%3)%f.rows())
			if err := f.model.Check(e); err != nil {
				t.Fatal(err)
			}
			f.Score(score, f.theta, e, i)
			floats.Add(sum, score)
			floats.Add(squares, floats.MulTo(score, score, score))
		}
		for i := range sum {
			if !(math.Abs(sum[i]) <= 4.2*math.Sqrt(squares[i])) {
				t.Errorf("parameter %d: the scores add to %.1f ± %.1f", i, sum[i], math.Sqrt(squares[i]))
			}
		}
	})
}

func TestFamilyWorkingInvertsNatural(t *testing.T) {
	forEachFamily(t, 5, func(t *testing.T, f familyTrial) {
		natural, back := make([]float64, len(f.model.Names())), make([]float64, len(f.model.Names()))
		f.Natural(natural, f.theta)
		theta, err := f.Working(natural)
		if err != nil {
			t.Fatal(err)
		}
		if f.Natural(back, theta); !floats.EqualApprox(back, natural, 1e-6) {
			t.Errorf("got %v back from %v", back, natural)
		}
	})
}

func TestFamilyPullIsAGradient(t *testing.T) {
	forEachFamily(t, 3, func(t *testing.T, f familyTrial) {
		got := make([]float64, len(f.theta))
		want := centralDifference(f.scorer, f.theta, func([]float64) float64 { return f.Pull(got) })
		if f.Pull(got); !floats.EqualApprox(got, want, 1e-4) {
			t.Errorf("the pull is %v, want %v", got, want)
		}
		if margin := f.Margin(); !(margin > 0 && margin < 1.001) {
			t.Errorf("the margin is %v", margin)
		}
	})
}

func TestFamiliesSurviveAbsurdValues(t *testing.T) {
	forEachFamily(t, 3, func(t *testing.T, f familyTrial) {
		score := make([]float64, len(f.theta))
		for _, size := range []float64{-30, -1e3, -1e7, -1e17, -1e59, 1e59} {
			e := f.event(64)
			floats.Scale(size, e.Values)
			f.Score(score, f.theta, e, 1)
			if sum := floats.Sum(score) + f.LogProb(f.theta, e); math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("values of size %g: score %v, log-probability %v", size, score, f.LogProb(f.theta, e))
			}
		}
		if _, k := f.Size(); k < len(score) {
			if score[len(score)-1] = math.NaN(); f.Set(score) {
				t.Error("a shape with NaN is valid")
			}
		}
	})
}

func TestFamilyScoresDoNotAllocate(t *testing.T) {
	forEachFamily(t, 1, func(t *testing.T, f familyTrial) {
		score, events := make([]float64, len(f.theta)), []*model.Event{f.event(64), f.event(3)}
		if n := testing.AllocsPerRun(5, func() {
			f.Set(f.theta)
			f.Sum(score, f.theta, events, 1)
			f.Pull(score)
		}); n > 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

// A structured covariance is a full one with the same reported values.
func TestStructuredAgreesWithFull(t *testing.T) {
	forEachFamily(t, 2, func(t *testing.T, f familyTrial) {
		spec := f.model.Spec()
		if spec.Family != "mnp" {
			return
		}
		spec.Covariance, spec.Factors = "full", 0
		full, natural := newFamilyTrial(t, spec, 0), make([]float64, len(f.model.Names()))
		f.Natural(natural, f.theta)
		theta, err := full.Working(natural)
		if err != nil || !slices.Equal(full.model.Names(), f.model.Names()) {
			t.Fatal(err, f.model.Names())
		}
		for i, tolerance := range []float64{1e-9, 0.01} {
			e := f.event([]int{4, 64}[i])
			if got, want := f.LogProb(f.theta, e), full.LogProb(theta, e); !(math.Abs(got-want) < tolerance) {
				t.Errorf("%+v: log-probability %v, want %v", e, got, want)
			}
		}
	})
}

func TestImpossibleFamiliesAreRefused(t *testing.T) {
	withIntercept, threeLevels := singleSpec("ordered", 3, nil, nil), panelSpec("ar1", 3)
	withIntercept.Intercepts, threeLevels.Levels = new(true), numbered(3)
	for want, spec := range map[string]model.Spec{
		"use family ordered":            singleSpec("probit", 3, nil, nil),
		"from lowest to highest":        singleSpec("ordered", 0, nil, nil),
		"the place of an intercept":     withIntercept,
		"add left, right or both":       singleSpec("tobit", 0, nil, nil),
		"merge them":                    threeLevels,
		"fewer than 4 alternatives":     structuredSpec("factor", 3, 1),
		"5 alternatives identify at mo": structuredSpec("factor", 5, 2),
		"identify at most 3":            structuredSpec("factor", 7, 4),
	} {
		if _, err := model.New(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestImpossibleTrueValuesAreRefused(t *testing.T) {
	for _, c := range []struct {
		spec  model.Spec
		shape []float64
		want  string
	}{
		{singleSpec("ordered", 3, nil, nil), []float64{1, 0}, "out of order"},
		{singleSpec("tobit", 0, new(0.0), nil), []float64{0}, "positive"},
		{panelSpec("exchangeable", 3), []float64{-0.5}, "between -0.5 and 1"},
		{panelSpec("ar1", 3), []float64{1}, "between -1 and 1"},
		{panelSpec("full", 3), []float64{0.9, 0.9, -0.9}, "contradict"},
		{structuredSpec("independent", 3, 0), []float64{0.3, 1}, "0.5 elsewhere"},
		{structuredSpec("diagonal", 3, 0), []float64{-0.3, 1}, "one positive value"},
		{structuredSpec("diagonal", 4, 0), []float64{0.3, 0.3, 1, 0.4, 1}, "one positive value"},
		{structuredSpec("factor", 4, 1), []float64{0.3, 0.3, 1, -0.3, 1}, "loadings"},
		{structuredSpec("factor", 4, 1), []float64{2, 0, 1, 0, 1}, "positive definite"},
	} {
		f := newFamilyTrial(t, c.spec, 0)
		if _, err := f.Working(append(make([]float64, f.coefficients()), c.shape...)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", c.shape, err, c.want)
		}
	}
}

func TestImpossibleOutcomesAreRejected(t *testing.T) {
	limited := singleSpec("tobit", 0, new(0.7), new(5.0))
	for _, c := range []struct {
		spec    model.Spec
		outcome []float64
		absent  uint64
		ok      bool
	}{
		{singleSpec("probit", 0, nil, nil), []float64{2}, 0, false},
		{singleSpec("ordered", 3, nil, nil), []float64{2}, 0, true},
		{singleSpec("ordered", 3, nil, nil), []float64{1.5}, 0, false},
		{singleSpec("ordered", 3, nil, nil), []float64{math.NaN()}, 0, false},
		{limited, []float64{0.69}, 0, false},
		{limited, []float64{float64(float32(0.7))}, 0, true},
		{limited, []float64{5}, 0, true},
		{limited, []float64{5.01}, 0, false},
		{singleSpec("tobit", 0, new(0.0), nil), []float64{math.Inf(1)}, 0, false},
		{singleSpec("tobit", 0, new(0.0), nil), []float64{1e300}, 0, false},
		{panelSpec("ar1", 2), []float64{1, -1}, 0b00, false},
		{panelSpec("ar1", 2), []float64{1, -1}, 0b10, true},
		{panelSpec("ar1", 2), []float64{0, 0}, 0b11, false},
	} {
		m := newFamilyTrial(t, c.spec, 0).model
		e := m.NewEvent()
		e.Outcome, e.Absent = c.outcome, c.absent
		if err := m.Check(&e); (err == nil) != c.ok {
			t.Errorf("%s %v: %v", c.spec.Family, c.outcome, err)
		}
	}
}

func TestStartsFollowTheData(t *testing.T) {
	outcomes := func(ys ...float64) (events []model.Event) {
		for _, y := range ys {
			events = append(events, model.Event{Outcome: []float64{y}})
		}
		return events
	}
	f := newFamilyTrial(t, singleSpec("ordered", 5, nil, nil), 0)
	if start := f.Start(outcomes(1, 3, 3, 3)); !f.Set(start) || start[3] > 0 || start[4] < 1 {
		t.Errorf("the cuts start at %v", start[1:])
	}
	f = newFamilyTrial(t, singleSpec("tobit", 0, new(0.0), nil), 0)
	if small, large := f.Start(outcomes(0, 1, 3)), f.Start(outcomes(0, 1e6, 3e6)); math.Abs(small[2]/large[2]-1e6) > 1e-6 || !f.Set(f.Start(outcomes(0, 0))) {
		t.Errorf("1/sigma starts at %v, and at %v in units a million times smaller", small[2], large[2])
	}
}

func BenchmarkFamilyScore(b *testing.B) {
	for _, spec := range []model.Spec{
		singleSpec("probit", 0, nil, nil), singleSpec("ordered", 5, nil, nil), singleSpec("tobit", 0, new(0.0), nil),
		panelSpec("exchangeable", 4), panelSpec("ar1", 4), panelSpec("exchangeable", 16), panelSpec("ar1", 16),
		structuredSpec("full", 8, 0), structuredSpec("diagonal", 8, 0), structuredSpec("factor", 8, 1), structuredSpec("factor", 8, 2),
		structuredSpec("full", 16, 0), structuredSpec("diagonal", 16, 0), structuredSpec("factor", 16, 1), structuredSpec("factor", 16, 2),
		structuredSpec("full", 64, 0), structuredSpec("diagonal", 64, 0), structuredSpec("factor", 64, 1), structuredSpec("factor", 64, 2),
	} {
		b.Run(fmt.Sprint(spec.Family, spec.Covariance, len(spec.Periods)+len(spec.Alternatives), "/", spec.Factors), func(b *testing.B) {
			m, err := model.New(spec)
			if err != nil {
				b.Fatal(err)
			}
			f := familyTrial{scorer: newScorer(m), random: rand.New(rand.NewPCG(1, 1))}
			if f.theta = f.Start(nil); spec.Family == "panel" {
				f.theta[2] = 1
			}
			f.theta[0] = 1.5 // the spread of the utilities in design D1
			f.Set(f.theta)
			score, events := make([]float64, len(f.theta)), make([]*model.Event, 500)
			for i := range events {
				events[i] = f.event(64)
			}
			for i := 0; b.Loop(); i++ {
				f.Set(f.theta)
				f.Score(score, f.theta, events[i%len(events)], uint64(i))
			}
		})
	}
}

// The simulation's variance is small beside the information, for each kind of parameter.
func TestFactorScoreIsQuiet(t *testing.T) {
	for _, n := range []int{16, 64} {
		f := newFamilyTrial(t, structuredSpec("factor", n, 1), 0)
		_, k := f.Size()
		f.theta = f.Start(nil)
		for j := range n - 1 {
			f.theta[k+n-2+j] = family.PlainSD * math.Sqrt(0.3/0.7)
		}
		f.theta[0] = 1.5 * family.PlainSD / math.Sqrt(0.7) // with the loadings, design D1
		f.Set(f.theta)
		first, second := make([]float64, len(f.theta)), make([]float64, len(f.theta))
		var information, noise [3]float64
		for i := range uint64(8000) {
			e := f.event(n)
			f.Score(first, f.theta, e, 2*i)
			f.Score(second, f.theta, e, 2*i+1)
			for kind, part := range [3][2]int{{0, k}, {k, k + n - 2}, {k + n - 2, len(first)}} {
				a, b := first[part[0]:part[1]], second[part[0]:part[1]]
				information[kind] += floats.Dot(a, b)
				noise[kind] += math.Pow(floats.Distance(a, b, 2), 2) / 2
			}
		}
		floats.Div(noise[:], information[:])
		t.Logf("%d alternatives: noise over information for coefficients, deviations and loadings: %.3f", n, noise)
		if !(noise[0] < 0.03 && noise[1] < 0.05 && noise[2] < 0.5) {
			t.Error("that is too much")
		}
	}
}
