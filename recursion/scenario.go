package recursion

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	// The subsample starts to thin after denseStream events, or after denseFit
	// while θ stands still: a fit's events, or a pilot's, have cost far more already.
	denseStream, denseFit = 500, 10_000
	// fewestSampled is the effective number of events that an interval needs.
	fewestSampled = 100
	// maxScenarioGradients bounds scenarios × outcomes × parameters, so that
	// the state fits in a broker's message.
	maxScenarioGradients = 20_000
	// curvatureShare is the standard error allowed for a linear correction, as
	// a share of it. It matters only when θ has moved far since the first events.
	curvatureShare = 0.25
)

// scenarios predicts the model file's scenarios without keeping events. On a
// weighted subsample it sums predictions and their gradients at the θ of the
// moment, and a report moves those sums linearly to the estimate. Its exported
// fields are saved with the state.
type scenarios struct {
	Live []liveScenario `msgpack:"live,omitempty"`

	model    *model.Model
	sparsest int64
	// These are made when first needed, as most clones only report.
	predictor *model.Predictor
	before    []model.Prediction
	changed   model.Event
}

type liveScenario struct {
	Definition string `msgpack:"definition"`
	// Seen counts the events, and First is θ₁ at the first of them.
	Seen   int64          `msgpack:"seen"`
	First  float64        `msgpack:"first"`
	Totals scenarioTotals `msgpack:"totals"`
}

// attach prepares a new or restored value for m. A scenario goes on under any
// name, and starts afresh if it does something new.
func (s *scenarios) attach(m *model.Model) error {
	saved := s.Live
	if *s = (scenarios{model: m, sparsest: 64}); len(m.Scenarios()) == 0 {
		return nil
	}
	switch len(m.Spec().Alternatives) { // exact probabilities cost many updates each
	case 3:
		s.sparsest = 256
	case 4:
		s.sparsest = 512
	}
	s.prepare()
	outcomes, size := len(s.before), len(s.before[0].Gradient)
	for i, scenario := range m.Scenarios() {
		kept := size
		if (i+1)*outcomes*size > maxScenarioGradients {
			kept = 0
		}
		live := liveScenario{Definition: scenario.Definition(), Totals: newScenarioTotals(scenario, outcomes, kept)}
		if old := find(saved, live.Definition); old != nil {
			if !old.Totals.fit(outcomes, size) || old.Seen < 0 {
				return errors.New("a scenario's sums do not fit the model")
			}
			if len(old.Totals.Shares[0].Gradient) == kept {
				live.merge(old)
				live.First = old.First
			}
		}
		s.Live = append(s.Live, live)
	}
	return nil
}

func find(list []liveScenario, definition string) *liveScenario {
	if i := slices.IndexFunc(list, func(l liveScenario) bool { return l.Definition == definition }); i >= 0 {
		return &list[i]
	}
	return nil
}

// fit reports whether there is a total for each outcome, all with a gradient of the given size or all without.
func (s *scenarioTotals) fit(outcomes, size int) bool {
	if len(s.Shares) != outcomes || len(s.Changes) != outcomes {
		return false
	}
	n := len(s.Shares[0].Gradient)
	return (n == size || n == 0) && !slices.ContainsFunc(slices.Concat(s.Shares, s.Changes), func(t total) bool { return len(t.Gradient) != n })
}

func (s *scenarios) prepare() {
	if s.predictor != nil {
		return
	}
	scorer := s.model.NewScorer()
	size, _ := scorer.Size()
	s.predictor, s.changed = scorer.NewPredictor(), s.model.NewEvent()
	s.before = newPredictions(len(s.predictor.Outcomes()), size)
}

// observe sees each event that is used, in order, with a valid θ near the estimate.
func (s *scenarios) observe(theta []float64, ev *model.Event) {
	var predicted uint64 // the key that before was predicted with
	for i := range s.Live {
		l := &s.Live[i]
		if l.Seen == 0 {
			l.First = theta[0]
		}
		dense := int64(denseStream)
		if theta[0] == l.First {
			dense = denseFit
		}
		key := rng.Key(predictionStream, uint64(l.Seen))
		weight := thin(key, l.Seen, dense, s.sparsest)
		if l.Seen++; weight == 0 {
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

func (s *scenarios) clone() scenarios {
	c := scenarios{Live: slices.Clone(s.Live), model: s.model, sparsest: s.sparsest}
	for i, l := range s.Live {
		totals := &c.Live[i].Totals
		c.Live[i].Seen, *totals = 0, newScenarioTotals(l.Totals.scenario, len(totals.Shares), len(totals.Shares[0].Gradient))
		c.Live[i].merge(&l)
	}
	return c
}

// merge adds another shard's events, to the scenarios that it shares.
func (s *scenarios) merge(other *scenarios) {
	for i := range s.Live {
		l := &s.Live[i]
		if theirs := find(other.Live, l.Definition); theirs != nil && len(theirs.Totals.Shares[0].Gradient) == len(l.Totals.Shares[0].Gradient) {
			l.merge(theirs)
		}
	}
}

func (l *liveScenario) merge(other *liveScenario) {
	l.Seen += other.Seen
	for j := range l.Totals.Shares {
		l.Totals.Shares[j].merge(&other.Totals.Shares[j])
		l.Totals.Changes[j].merge(&other.Totals.Changes[j])
	}
}

func (t *total) merge(other *total) {
	t.Weight += other.Weight
	t.Sum += other.Sum
	t.Anchor += other.Anchor
	t.Noise += other.Noise
	floats.Add(t.Spread[:], other.Spread[:])
	floats.Add(t.Gradient, other.Gradient)
}

// report gives the scenarios at e, which is nil while there is no estimate.
func (s *scenarios) report(e *estimate) []Scenario {
	if len(s.Live) == 0 {
		return nil
	}
	s.prepare()
	in := newIntervals(e)
	var out []Scenario
	for i := range s.Live {
		out = append(out, s.Live[i].Totals.report(in, s.predictor, func(t *total) model.Prediction { return t.population(e) }))
	}
	return out
}

// population is the mean at e's θ over the population that the events came
// from. Its Noise is the variance of the subsample's mean.
func (t *total) population(e *estimate) model.Prediction {
	r := t.mean()
	if e == nil || t.Gradient == nil {
		return r
	}
	squares := t.Spread[2] - 2*r.Value*t.Spread[1] + r.Value*r.Value*t.Spread[0]
	correction := (floats.Dot(t.Gradient, e.theta) - t.Anchor) / t.Weight
	r.Value += correction
	curvature := curvatureShare * correction
	r.Noise = max(0, squares)/(t.Weight*t.Weight) + curvature*curvature
	if t.Weight*t.Weight < fewestSampled*t.Spread[0] {
		r.Gradient = nil
	}
	return r
}
