package family_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/model"
)

// cut keeps the first places of a ranking.
func cut(e *model.Event, places int) *model.Event {
	for i := places; i < len(e.Outcome); i++ {
		e.Outcome[i] = family.Unranked
	}
	return e
}

func TestARankingOfOneIsAChoice(t *testing.T) {
	for _, covariance := range []string{"full", "independent", "diagonal", "factor"} {
		factors := map[string]int{"factor": 1}[covariance]
		ranking, choice := newFamilyTrial(t, rankedSpec(covariance, 4, factors), 3), newFamilyTrial(t, structuredSpec(covariance, 4, factors), 3)
		e, got, want := cut(ranking.event(4), 1), make([]float64, len(ranking.theta)), make([]float64, len(choice.theta))
		logProb, _ := ranking.Exact(got, ranking.theta, e)
		if wanted, _ := choice.Exact(want, choice.theta, e); math.Abs(logProb-wanted) > 1e-9 || !floats.EqualApprox(got, want, 1e-8) {
			t.Errorf("%s: %v with the score %v, want %v with %v", covariance, logProb, got, wanted, want)
		}
	}
}

func TestDrawnRankingsHaveTheirProbabilities(t *testing.T) {
	const draws = 20_000
	f := newFamilyTrial(t, rankedSpec("full", 4, 0), 5)
	for _, places := range []int{2, 4} {
		e, counts, events := f.event(4), map[string]float64{}, map[string]model.Event{}
		for key := range uint64(draws) {
			f.Draw(f.theta, e, key)
			name := fmt.Sprint(e.Outcome[:places])
			if counts[name]++; counts[name] == 1 {
				events[name] = cut(e, places).Clone()
			}
		}
		for name, n := range counts {
			if p := math.Exp(f.LogProb(f.theta, new(events[name]))); math.Abs(n-draws*p) > 4*math.Sqrt(draws*p*(1-p))+1 {
				t.Errorf("%s was drawn %v times, want %.1f", name, n, draws*p)
			}
		}
	}
}

// chain is the log-probability of a ranking under independent errors, by
// integrating from the worst alternative to the best.
func chain(mean []float64, order []float64) float64 {
	const nodes, step = 4000, 0.005
	below := slices.Repeat([]float64{1}, nodes)
	z := func(node, r int) float64 { return (float64(node-nodes/2)*step - mean[r]) / family.PlainSD }
	for r := range mean {
		for node := 0; !slices.Contains(order, float64(r)) && node < nodes; node++ {
			below[node] *= normal.CDF(z(node, r))
		}
	}
	for _, r := range slices.Backward(order) {
		var sum, last float64
		for node := 0; r >= 0 && node < nodes; node++ {
			density := below[node] * normal.PDF(z(node, int(r))) / family.PlainSD
			sum, last = sum+step*(density+last)/2, density
			below[node] = sum
		}
	}
	return math.Log(below[nodes-1])
}

func TestLongRankingsScoreTheExactLikelihood(t *testing.T) {
	spec := rankedSpec("independent", 7, 0)
	spec.Intercepts = new(false)
	f := newFamilyTrial(t, spec, 1)
	for _, places := range []int{2, 4, 7} {
		e := cut(f.event(7), places)
		exact := func(theta []float64) float64 {
			return chain(floats.ScaleTo(make([]float64, 7), theta[0], e.Values), e.Outcome)
		}
		checkMeanScore(t, f.scorer, f.theta, e, 200, centralDifference(f.scorer, f.theta, exact))
		if got, want := f.LogProb(f.theta, e), exact(f.theta); math.Abs(got-want) > 0.01 {
			t.Errorf("%v has the log-probability %v, want %v", e.Outcome, got, want)
		}
	}
}

func TestUnlabelledOffersScoreTheExactLikelihood(t *testing.T) {
	m, err := model.New(model.Spec{Alternatives: []string{"any"}, Choice: "y", Generic: []string{"x"}})
	if err != nil {
		t.Fatal(err)
	}
	s, theta := newScorer(m), []float64{0.7}
	for _, offers := range []int{2, 4, 5, 80} {
		f := model.Fields{Numbers: map[string]float64{}, Labels: map[string]string{"y": "2"}, Absent: []string{fmt.Sprint(offers + 1)}}
		x := make([]float64, offers)
		for r := range x {
			x[r] = 2 * math.Sin(float64(r*r))
			f.Numbers[fmt.Sprint("x.", r+1)] = x[r]
		}
		e, err := m.EventOf(f)
		if err != nil {
			t.Fatal(err)
		}
		exact := func(theta []float64) float64 {
			return chain(floats.ScaleTo(make([]float64, offers), theta[0], x), e.Outcome)
		}
		want, got := centralDifference(s, theta, exact), make([]float64, 1)
		if logProb, ok := s.Exact(got, theta, &e); !ok || math.Abs(logProb-exact(theta)) > 1e-6 || math.Abs(got[0]-want[0]) > 1e-5 {
			t.Errorf("%d offers: %v with the score %v, want %v with %v", offers, logProb, got, exact(theta), want)
		}
		checkMeanScore(t, s, theta, &e, 400, want)
	}
}
