package family_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// exactShare is the first outcome's probability, as the fixed model's summed over the tastes.
func (x mixture) exactShare(theta []float64, e *model.Event) float64 {
	first := e.Clone()
	for i := range first.Outcome {
		first.Outcome[i] = family.Unranked
	}
	first.Outcome[0] = 0
	return math.Exp(x.exactLogLik(theta, 0.6, &first))
}

func TestPredictionsAndElasticitiesIntegrateOverTheTastes(t *testing.T) {
	for name, tolerance := range map[string]float64{"full": 0.002, "intercept": 0.002, "ranked": 0.002, "a few offers": 0.002, "diagonal": 0.05, "twenty offers": 0.05} {
		x := newMixture(t, name)
		e := x.event()
		for x.exactShare(x.theta, e) < 0.1 {
			e = x.event()
		}
		place := x.model.Variables()[0].Index(0, 0)
		share := func(at []float64) float64 { return x.exactShare(at, e) }
		slope := func(at []float64) float64 {
			const h = 1e-3
			up, down := e.Clone(), e.Clone()
			up.Values[place], down.Values[place] = e.Values[place]+h, e.Values[place]-h
			return (x.exactShare(at, &up) - x.exactShare(at, &down)) / (2 * h)
		}
		want := slices.Concat([]float64{share(x.theta), slope(x.theta)}, centralDifference(x.scorer, x.theta, share), centralDifference(x.scorer, x.theta, slope))

		p := x.model.NewScorer().NewPredictor()
		p.Set(x.theta)
		input := slices.IndexFunc(p.Inputs(), func(name string) bool { return name == "x:a" || name == "x:1" })
		// Gradients that are simulated are right on average over the events.
		keys, outcomes, got := uint64(1), len(p.Outcomes()), make([]float64, len(want))
		if tolerance > 0.01 {
			keys = 40
		}
		for key := range keys {
			sums := make([]model.Prediction, 2*len(p.Inputs())*outcomes)
			for i := range sums {
				sums[i].Gradient = make([]float64, len(x.theta))
			}
			first := p.Predict(e, key)[0]
			first.Gradient = slices.Clone(first.Gradient)
			p.AddSlopes(sums, 1, key)
			own := sums[len(sums)/2+input*outcomes]
			floats.AddScaled(got, 1/float64(keys), slices.Concat([]float64{first.Value, own.Value}, first.Gradient, own.Gradient))
		}
		if math.Abs(got[0]-want[0]) > tolerance/25 || floats.Distance(got, want, math.Inf(1)) > tolerance*floats.Norm(want, math.Inf(1)) {
			t.Errorf("%s: the share, its slope and their gradients are\n%.4f, want\n%.4f", name, got, want)
		}
		if x.stream.MostOffers > 0 {
			if offer := p.Offers(e)[0]; math.Abs(offer.Value-want[0]) > 0.002 {
				t.Errorf("%s: the first offer has %v, want %v", name, offer.Value, want[0])
			}
		}
	}
}
