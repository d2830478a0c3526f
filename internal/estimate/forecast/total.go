// Package forecast averages predictions over events, in constant memory: over
// given events at a fixed estimate, and over a stream while the estimate moves.
package forecast

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// predictionStream is the parent of the predictions' random streams.
const predictionStream = 0x70726564

// thin decides by key whether event n, counted from 0, is in a subsample. It
// returns the event's weight, the inverse of its chance, or 0. The first dense
// events are all taken, then ever fewer, down to one in sparsest.
func thin(key uint64, n, dense, sparsest int64) float64 {
	stride := min(1+n/dense, sparsest)
	if rng.Key(key, math.MaxUint32)%uint64(stride) != 0 {
		return 0
	}
	return float64(stride)
}

// newPredictions returns n zeros, which have no gradient if size is 0.
func newPredictions(n, size int) []model.Prediction {
	out := make([]model.Prediction, n)
	for i := range out {
		if size > 0 {
			out[i].Gradient = make([]float64, size)
		}
	}
	return out
}

func copyPredictions(dst, src []model.Prediction) {
	for j, r := range src {
		dst[j].Value, dst[j].Noise = r.Value, r.Noise
		copy(dst[j].Gradient, r.Gradient)
	}
}

// Total is a weighted sum of one outcome's predictions v, each made at its own
// θ and with gradient g.
type Total struct {
	Weight   float64   // Σw
	Sum      float64   // Σwv
	Gradient []float64 // Σwg, or nil
	Anchor   float64   // Σw g′θ
	Noise    float64   // Σw² var(v)
	// Spread is Σw², Σw²v and Σw²v², for the error of a subsample.
	Spread [3]float64
}

func newTotals(n, size int) []Total {
	out := make([]Total, n)
	for j, zero := range newPredictions(n, size) {
		out[j].Gradient = zero.Gradient
	}
	return out
}

func addTotals(totals []Total, predictions []model.Prediction, weight float64, theta []float64) {
	for j, r := range predictions {
		totals[j].add(r, weight, theta)
	}
}

func (t *Total) add(r model.Prediction, w float64, theta []float64) {
	if math.IsNaN(r.Value) {
		return
	}
	t.Weight += w
	t.Sum += w * r.Value
	t.Noise += w * w * r.Noise
	t.Spread[0] += w * w
	t.Spread[1] += w * w * r.Value
	t.Spread[2] += w * w * r.Value * r.Value
	if t.Gradient != nil {
		floats.AddScaled(t.Gradient, w, r.Gradient)
		t.Anchor += w * floats.Dot(r.Gradient, theta)
	}
}

// mean is the average prediction, which is NaN if there are none.
func (t *Total) mean() model.Prediction {
	r := model.Prediction{Value: t.Sum / t.Weight, Noise: t.Noise / (t.Weight * t.Weight), Gradient: slices.Clone(t.Gradient)}
	floats.Scale(1/t.Weight, r.Gradient)
	return r
}

// ScenarioTotals sums the predictions under a scenario, and their changes.
type ScenarioTotals struct {
	scenario model.Scenario
	Shares   []Total
	Changes  []Total
}

func newScenarioTotals(s model.Scenario, outcomes, size int) ScenarioTotals {
	return ScenarioTotals{scenario: s, Shares: newTotals(outcomes, size), Changes: newTotals(outcomes, size)}
}

// apply overwrites changed with ev under the scenario.
func (s *ScenarioTotals) apply(changed, ev *model.Event) {
	changed.Values, changed.Absent = append(changed.Values[:0], ev.Values...), ev.Absent
	s.scenario.Apply(changed)
}

// add turns after into its difference from before, once it has been added.
func (s *ScenarioTotals) add(before, after []model.Prediction, weight float64, theta []float64) {
	for j := range after {
		// An event that the scenario leaves undefined leaves its average so. The other
		// events alone would be another population, and their change would mislead.
		if math.IsNaN(after[j].Value) && !math.IsNaN(before[j].Value) {
			s.Shares[j].Sum, s.Changes[j].Sum = math.NaN(), math.NaN()
		}
	}
	addTotals(s.Shares, after, weight, theta)
	for j := range after {
		after[j].Value -= before[j].Value
		after[j].Noise += before[j].Noise
		floats.Sub(after[j].Gradient, before[j].Gradient)
	}
	addTotals(s.Changes, after, weight, theta)
}

// Scenario holds each outcome's share under a scenario, and its change.
type Scenario struct {
	Name            string
	Shares, Changes []infer.Value
}

func (s *ScenarioTotals) report(in *infer.Linear, p *model.Predictor, mean func(*Total) model.Prediction) Scenario {
	out := Scenario{Name: s.scenario.Name}
	for j, name := range p.Outcomes() {
		out.Shares = append(out.Shares, in.Of(name, mean(&s.Shares[j]), p.IsProbability(j)))
		out.Changes = append(out.Changes, in.Of(name, mean(&s.Changes[j]), false))
	}
	return out
}

func (t *Total) merge(other *Total) {
	t.Weight += other.Weight
	t.Sum += other.Sum
	t.Anchor += other.Anchor
	t.Noise += other.Noise
	floats.Add(t.Spread[:], other.Spread[:])
	floats.Add(t.Gradient, other.Gradient)
}
