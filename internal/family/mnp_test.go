package family_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// randomChoices returns events with varying choice sets.
func randomChoices(s *scorer, theta []float64, count int) (events []*model.Event) {
	random := rand.New(rand.NewPCG(4, 0))
	for key := range uint64(count) {
		e := s.model.NewEvent()
		for j := range e.Values {
			if j != int(key)%len(e.Values) && random.IntN(4) == 0 {
				e.Absent |= 1 << j
			} else {
				e.Values[j] = random.NormFloat64()
			}
		}
		s.Draw(theta, &e, key)
		events = append(events, &e)
	}
	return events
}

func TestChoiceSumIsUnbiasedForAnyNumberOfDraws(t *testing.T) {
	for _, n := range []int{3, 4, 5} {
		m := choiceModel(t, n, model.Tuning{})
		for _, s := range []*scorer{newScorer(m), newPaperScorer(m)} {
			theta := unevenChoice(t, s)
			events := randomChoices(s, theta, 37)
			for _, e := range events {
				if e.Absent == 0 && n == 5 { // keep the probabilities exact
					e.Absent = 1 << ((int(e.Outcome[0]) + 1) % n)
				}
			}
			want := centralDifference(s, theta, func(at []float64) (sum float64) {
				for _, e := range events {
					sum += s.LogProb(at, e)
				}
				return sum
			})
			for _, s.Draws = range []int{1, 70} {
				checkMean(t, 400, want, func(dst []float64, key uint64) { s.Sum(dst, theta, events, key*100) })
			}
		}
	}
}

func TestChoiceScoreNeitherAllocatesNorDependsOnEarlierEvents(t *testing.T) {
	for _, n := range []int{4, 20, 64} {
		m := choiceModel(t, n, model.Tuning{})
		for _, build := range []func(*model.Model) *scorer{newScorer, newPaperScorer} {
			used, fresh := build(m), build(m)
			theta := unevenChoice(t, used)
			events, start := randomChoices(used, theta, 100), used.Start(nil)
			got, want := make([]float64, len(theta)), make([]float64, len(theta))
			if allocations := testing.AllocsPerRun(1, func() {
				used.Set(start)
				used.Pull(got)
				used.Sum(got, start, events, 1)
				used.Score(got, start, events[0], 1)
			}); allocations > 0 {
				t.Errorf("%d alternatives: %v allocations", n, allocations)
			}
			used.Set(theta)
			fresh.Set(theta)
			used.Score(got, theta, events[50], 2)
			fresh.Score(want, theta, events[50], 2)
			if !slices.Equal(got, want) {
				t.Errorf("%d alternatives: the score depends on earlier events", n)
			}
		}
	}
}

func TestSimulatedChoicesHaveTheirProbabilities(t *testing.T) {
	const draws = 20000
	m := choiceModel(t, 5, model.Tuning{})
	for _, s := range []*scorer{newScorer(m), newPaperScorer(m)} {
		theta := unevenChoice(t, s)
		for _, absent := range []uint64{0b00001, 0b00100} {
			e := &model.Event{Values: []float64{0.2, 0, -0.3, 0.5, -1}, Outcome: []float64{0}, Absent: absent}
			var shares [5]float64
			for key := range uint64(draws) {
				s.Draw(theta, e, key)
				shares[int(e.Outcome[0])] += 1.0 / draws
			}
			for j, share := range shares {
				want := 0.0
				if e.Outcome[0] = float64(j); has(e, j) {
					want = math.Exp(s.LogProb(theta, e))
				}
				if math.Abs(share-want) > 4*math.Sqrt(want/draws) {
					t.Errorf("without %b, alternative %d has the share %g, want %g", absent, j, share, want)
				}
			}
		}
	}
}

func TestFullCovariancePullAndMargin(t *testing.T) {
	for _, n := range []int{2, 3, 6, family.UnconstrainedFrom} {
		s := newScorer(choiceModel(t, n, model.Tuning{}))
		start := s.Start(nil)
		grad := make([]float64, len(start))
		s.Set(start)
		if s.Pull(grad); floats.Norm(grad, 2) > 1e-12 || math.Abs(s.Margin()-1) > 1e-12 {
			t.Errorf("%d independent errors have the pull %v and the margin %g", n, grad, s.Margin())
		}
		theta := unevenChoice(t, s)
		want := centralDifference(s, theta, func([]float64) float64 { return s.Pull(grad) })
		if s.Pull(grad); !floats.EqualApprox(grad, want, 1e-3) {
			t.Errorf("%d alternatives: the pull is %v, want %v", n, grad, want)
		}
	}
	// With v = (1.5−x, 1.5−x, 2x) the eigenvalues are 2−2x and 2x.
	s := newScorer(choiceModel(t, 3, model.Tuning{}))
	for _, x := range []float64{-0.01, 0, 0.01, 0.3, 0.99, 1.01, math.NaN()} {
		valid := s.Set([]float64{0, 0, 0, 1.5 - x, 2 * x})
		if valid != (x > 0 && x < 1) || valid && math.Abs(s.Margin()-2*min(x, 1-x)) > 1e-12 {
			t.Errorf("at %g: valid is %v, and the margin %g", x, valid, s.Margin())
		}
	}
}

func TestChoiceNamesAndOutcomes(t *testing.T) {
	m := choiceModel(t, 4, model.Tuning{})
	if got, want := m.Names()[4:], []string{"omega:a1:a2", "omega:a1:a3", "omega:a2:a2", "omega:a2:a3", "omega:a3:a3"}; !slices.Equal(got, want) {
		t.Errorf("the names are %v, want %v", got, want)
	}
	for y, valid := range map[float64]bool{0: true, 3: true, 1: false, -1: false, 4: false, 0.5: false, math.NaN(): false, 1e300: false} {
		if err := m.Check(&model.Event{Values: make([]float64, 4), Outcome: []float64{y}, Absent: 0b10}); (err == nil) != valid {
			t.Errorf("the choice %g gives the error %v", y, err)
		}
	}
	for _, s := range []*scorer{newScorer(m), newPaperScorer(m)} {
		if _, err := s.Working([]float64{1, 0, 0, 0, 1.1, 0, 1, 0, 1}); !errors.Is(err, family.ErrIndefinite) {
			t.Errorf("a correlation of 1.1 gives the error %v", err)
		}
	}
}
