package simulate

import (
	"errors"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/model"
)

// A model with formulas is simulated through its fields. An event that `keep`
// would skip, or that an expression is undefined for, is drawn again.

const (
	// DefaultOffers is the most unlabelled offers in an event, unless a stream is told otherwise.
	DefaultOffers = 10
	// tries is how many events may fail in a row before the first good one. A
	// model that keeps fewer would be too slow to simulate.
	tries = 10_000
	// A positive field's log has a part that its event's rows share, so that a
	// condition on all of them often holds, and a part of its own.
	sharedSpread, ownSpread = 0.5, 0.5
)

func (s *Stream) useFormulas(plan *formula.Plan) error {
	s.evaluator, s.MostOffers = plan.NewEvaluator(), DefaultOffers
	s.fill = func(e *model.Event) {
		for !s.drawFields(e) {
		}
	}
	e := s.Model.NewEvent()
	for range tries {
		if s.drawFields(&e) {
			return nil
		}
	}
	return errors.New("no simulated event passes keep, offered and compute, as nothing says what values their fields take; simulate a model without the condition")
}

// drawFields reports whether the event that it drew can be used.
func (s *Stream) drawFields(e *model.Event) bool {
	p, rows := s.evaluator, s.evaluator.Rows
	if rows == 0 {
		rows = p.Outside + 1 + 2 + s.random.IntN(s.MostOffers-1)
		e.Values = family.Sized(e.Values, rows*p.Stride)
	}
	clear(e.Values)
	for i := range p.Fields {
		f, shared := &p.Fields[i], s.random.NormFloat64()
		// What only keep reads describes the event, more likely than its rows.
		once := !f.Feeds && (p.Offered == nil || !slices.Contains(p.Offered.Fields, i))
		x := s.drawField(f, shared)
		for r := range rows {
			if f.PerRow && !once && r > 0 {
				x = s.drawField(f, shared)
			}
			if p.Reads(f, r) {
				e.Values[f.At(r)] = x
			}
		}
	}
	absent, skip, undefined := p.Screen(e.Values, 0, -1)
	if e.Absent = absent; skip != "" || undefined != nil || p.Compute(e.Values, absent) != nil {
		return false
	}
	return family.Of(s.Model).Design.FirstRow((*family.Event)(e)) >= 0
}

// drawField draws one of the values that a field is compared with, or another.
// A variable that no expression reads is standard normal. Other numbers are
// positive, as a price under a logarithm or a weight must be.
func (s *Stream) drawField(f *formula.Field, shared float64) float64 {
	options := len(f.Compared)
	if !f.Declared {
		options++
	}
	switch k := s.random.IntN(options); {
	case f.Outcome:
		return math.NaN()
	case k < len(f.Compared):
		return f.Compared[k]
	case f.Categories != nil:
		return new(formula.Reader).Value([]byte("other"))
	case f.Compared != nil && !f.Smooth:
		return slices.Max(f.Compared) + 1
	case f.Variable && !f.Computed, slices.Contains(f.Bounds, 0) && !f.Smooth:
		return s.random.NormFloat64()
	}
	size := 1.0
	if len(f.Bounds) > 0 {
		if bound := f.Bounds[s.random.IntN(len(f.Bounds))]; bound != 0 {
			size = bound
		}
	}
	return size * math.Exp(sharedSpread*shared+ownSpread*s.random.NormFloat64())
}
