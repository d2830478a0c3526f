package forecast

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Live predicts the model file's scenarios without keeping events. On a
// weighted subsample it sums predictions and their gradients at the θ of the
// moment, and a report moves those sums linearly to the estimate.
type Live struct {
	Scenarios []LiveScenario
	// Stride, if not 0, thins the events from the first: they are one pane of a window.
	Stride int64

	model    *model.Model
	sparsest int64
	// These are made when first needed, as most clones only report.
	predictor *model.Predictor
	before    []model.Prediction
	changed   model.Event
}

// LiveScenario is what has been summed for one scenario.
type LiveScenario struct {
	Definition string
	// Seen counts the events, and First is θ₁ at the first of them.
	Seen   int64
	First  float64
	Totals ScenarioTotals
}

// NewLive returns m's scenarios. One that is among the saved goes on, under any
// name, and one that does something new starts afresh.
func NewLive(m *model.Model, saved []LiveScenario) (*Live, error) {
	s := &Live{model: m, sparsest: sparsest}
	if len(m.Scenarios()) == 0 {
		return s, nil
	}
	switch len(m.Spec().Alternatives) {
	case 3:
		s.sparsest = sparsestOfThree
	case 4:
		s.sparsest = sparsestOfFour
	}
	s.prepare()
	outcomes, size := len(s.before), len(s.before[0].Gradient)
	for i, scenario := range m.Scenarios() {
		kept := size
		if (i+1)*outcomes*size > maxScenarioGradients {
			kept = 0
		}
		live := LiveScenario{Definition: scenario.Definition(), Totals: newScenarioTotals(scenario, outcomes, kept)}
		if old := find(saved, live.Definition); old != nil {
			if !old.Totals.fit(outcomes, size) || old.Seen < 0 {
				return nil, errors.New("a scenario's sums do not fit the model")
			}
			if len(old.Totals.Shares[0].Gradient) == kept {
				live.merge(old)
				live.First = old.First
			}
		}
		s.Scenarios = append(s.Scenarios, live)
	}
	return s, nil
}

func find(list []LiveScenario, definition string) *LiveScenario {
	if i := slices.IndexFunc(list, func(l LiveScenario) bool { return l.Definition == definition }); i >= 0 {
		return &list[i]
	}
	return nil
}

// fit reports whether there is a total for each outcome, all with a gradient of the given size or all without.
func (s *ScenarioTotals) fit(outcomes, size int) bool {
	if len(s.Shares) != outcomes || len(s.Changes) != outcomes {
		return false
	}
	n := len(s.Shares[0].Gradient)
	return (n == size || n == 0) && !slices.ContainsFunc(slices.Concat(s.Shares, s.Changes), func(t Total) bool { return len(t.Gradient) != n })
}

func (s *Live) prepare() {
	if s.predictor != nil {
		return
	}
	scorer := s.model.NewScorer()
	size, _ := scorer.Size()
	s.predictor, s.changed = scorer.NewPredictor(), s.model.NewEvent()
	s.before = newPredictions(len(s.predictor.Outcomes()), size)
}

// Observe sees each event that is used, in order, with a valid θ near the estimate.
func (s *Live) Observe(theta []float64, ev *model.Event) {
	var predicted uint64 // the key that before was predicted with
	for i := range s.Scenarios {
		l := &s.Scenarios[i]
		if l.Seen == 0 {
			l.First = theta[0]
		}
		dense := int64(denseStream)
		if theta[0] == l.First {
			dense = denseFit
		}
		key := rng.Key(predictionStream, uint64(l.Seen))
		ahead := int64(0)
		if s.Stride > 0 {
			dense, ahead = densePane, (s.Stride-1)*densePane
		}
		weight := thin(key, ahead+l.Seen, dense, s.sparsest)
		if l.Seen, weight = l.Seen+1, weight*s.model.Weight(ev); weight == 0 {
			continue
		}
		// Shards count alike, and differ in θ.
		if key ^= math.Float64bits(theta[0]); key != predicted {
			if s.prepare(); !s.predictor.Set(theta) {
				continue
			}
			copyPredictions(s.before, s.predictor.Sample(ev, key))
			predicted = key
		}
		l.Totals.apply(&s.changed, ev)
		l.Totals.add(s.before, s.predictor.Sample(&s.changed, key), weight, theta)
	}
}

// Blank returns the same scenarios, with no events.
func (s *Live) Blank() *Live {
	c := &Live{model: s.model, sparsest: s.sparsest}
	for _, l := range s.Scenarios {
		totals := newScenarioTotals(l.Totals.scenario, len(l.Totals.Shares), len(l.Totals.Shares[0].Gradient))
		c.Scenarios = append(c.Scenarios, LiveScenario{Definition: l.Definition, Totals: totals})
	}
	return c
}

// ForPane returns a blank for a pane that is expected to have so many events.
func (s *Live) ForPane(events int64) *Live {
	c := s.Blank()
	c.Stride = max(1, events/sampledInPane)
	return c
}

// Clone returns an independent copy.
func (s *Live) Clone() *Live {
	c := s.Blank()
	c.Stride = s.Stride
	for i, l := range s.Scenarios {
		c.Scenarios[i].First = l.First
		c.Scenarios[i].merge(&l)
	}
	return c
}

// Merge adds another shard's events, to the scenarios that it shares.
func (s *Live) Merge(other *Live) {
	for i := range s.Scenarios {
		l := &s.Scenarios[i]
		if theirs := find(other.Scenarios, l.Definition); theirs != nil && len(theirs.Totals.Shares[0].Gradient) == len(l.Totals.Shares[0].Gradient) {
			l.merge(theirs)
		}
	}
}

func (l *LiveScenario) merge(other *LiveScenario) {
	l.Seen += other.Seen
	for j := range l.Totals.Shares {
		l.Totals.Shares[j].merge(&other.Totals.Shares[j])
		l.Totals.Changes[j].merge(&other.Totals.Changes[j])
	}
}

// Report gives the scenarios at e, which is nil while there is no estimate.
func (s *Live) Report(e *infer.Estimate) []Scenario {
	if len(s.Scenarios) == 0 {
		return nil
	}
	s.prepare()
	in := infer.NewLinear(e)
	var out []Scenario
	for i := range s.Scenarios {
		out = append(out, s.Scenarios[i].Totals.report(in, s.predictor, func(t *Total) model.Prediction { return t.population(e) }))
	}
	return out
}

// population is the mean at e's θ over the population that the events came
// from. Its Noise is the variance of the subsample's mean.
func (t *Total) population(e *infer.Estimate) model.Prediction {
	r := t.mean()
	if e == nil || t.Gradient == nil {
		return r
	}
	squares := t.Spread[2] - 2*r.Value*t.Spread[1] + r.Value*r.Value*t.Spread[0]
	correction := (floats.Dot(t.Gradient, e.Valid) - t.Anchor) / t.Weight
	r.Value += correction
	curvature := curvatureShare * correction
	r.Noise = max(0, squares)/(t.Weight*t.Weight) + curvature*curvature
	if t.Weight*t.Weight < fewestSampled*t.Spread[0] {
		r.Gradient = nil
	}
	return r
}
