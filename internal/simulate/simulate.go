// Package simulate makes streams of events whose true parameters are known.
package simulate

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/model"
)

// Stream is an endless, seeded sequence of independent events.
type Stream struct {
	Model *model.Model
	// Truth holds the true value of each of the model's Names.
	Truth []float64
	// MostOffers bounds the number of unlabelled offers, which is uniform from 2 on.
	MostOffers int

	scorer    *model.Scorer
	theta     []float64
	random    *rand.Rand
	variables []model.Variable
	rows      []string
	outside   int // the row without attributes, or -1
	spec      model.Spec
	evaluator *formula.Evaluator   // nil unless the model has formulas
	fill      func(e *model.Event) // draws the variables
}

// FromModel simulates m at the true values given by name. Numbers are standard
// normal, and categories equally likely. For fields that expressions read, see drawField.
func FromModel(m *model.Model, truth map[string]float64, seed uint64) (*Stream, error) {
	names := m.Names()
	s := &Stream{Model: m, scorer: m.NewScorer(), variables: m.Variables(), rows: m.Rows(), spec: m.Spec()}
	var missing []string
	for _, name := range names {
		value, ok := truth[name]
		if !ok {
			missing = append(missing, name)
		}
		s.Truth = append(s.Truth, value)
	}
	if missing != nil {
		return nil, fmt.Errorf("no true value for %s; give one for each of %s", strings.Join(missing, ", "), strings.Join(names, ", "))
	}
	var err error
	if s.theta, err = s.scorer.Working(s.Truth); err != nil {
		return nil, fmt.Errorf("the true values: %w", err)
	}
	s.random = rand.New(new(rng.New(rng.Key(seed, simulationStream))))
	s.outside = slices.Index(s.spec.Alternatives, s.spec.Outside)
	if plan := family.Of(m).Formulas; plan != nil {
		return s, s.useFormulas(plan)
	}
	s.fill = s.standardVariables
	return s, nil
}

// simulationStream keeps the data independent of an estimator with the same seed.
const simulationStream = 1 << 63

// Next overwrites e, which comes from the model's NewEvent, with the next event.
func (s *Stream) Next(e *model.Event) {
	s.Variables(e)
	s.Choose(e)
}

// Variables draws e's variables alone.
func (s *Stream) Variables(e *model.Event) {
	clear(e.Values)
	e.Absent = 0
	s.fill(e)
}

// Choose draws e's outcome, given its variables.
func (s *Stream) Choose(e *model.Event) { s.scorer.Draw(s.theta, e, s.random.Uint64()) }

func (s *Stream) standardVariables(e *model.Event) {
	for _, v := range s.variables {
		if !v.PerRow {
			s.drawValue(e, v, 0)
			continue
		}
		columns, mapped := s.spec.Columns[v.Name]
		for row, name := range s.rows {
			switch {
			case row == s.outside:
			case mapped && columns[name] == "":
			case v.Name == s.spec.Period && s.setPeriod(e, v, row):
			default:
				s.drawValue(e, v, row)
			}
		}
	}
}

// setPeriod gives the period variable its period's own value, if it can.
func (s *Stream) setPeriod(e *model.Event, v model.Variable, row int) bool {
	if v.Categories == nil {
		_, err := fmt.Sscan(s.spec.Periods[row], &e.Values[v.Index(0, row)])
		return err == nil
	}
	c := slices.Index(v.Categories, s.spec.Periods[row])
	if c > 0 {
		e.Values[v.Index(c-1, row)] = 1
	}
	return c >= 0
}

func (s *Stream) drawValue(e *model.Event, v model.Variable, row int) {
	if v.Categories == nil {
		e.Values[v.Index(0, row)] = s.random.NormFloat64()
	} else if c := s.random.IntN(len(v.Categories)); c > 0 {
		e.Values[v.Index(c-1, row)] = 1
	}
}
