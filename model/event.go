package model

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// Event is one observation: a small table with a row for each alternative
// (mnp, ranked) or period (panel), or a single row (the other families).
type Event struct {
	// Values holds the variables, at the places given by [Variable.Index].
	// The values of an absent row are 0. With compute, keep, offered, weight or
	// unlabelled offers it also holds the fields that the variables are made from,
	// and is to be filled by a decoder or by [Model.EventOf]. Its length then
	// follows the number of unlabelled offers.
	Values []float64
	// Outcome holds one number: the index of the chosen alternative or of the
	// level, or the measured value. A panel has a level's index for each period.
	// A ranking has a place for each alternative, and lists the indices of those
	// that were ranked, best first, and then -1.
	Outcome []float64
	// Absent has bit r set when row r was not on offer or not observed. It
	// has no other bits, and none at all if the event has a single row or
	// unlabelled offers.
	Absent uint64
	// Person is who chose, from [PersonOf], or 0 for a stranger, who is taken
	// never to return. It counts only if the model has `person`.
	Person uint64
	// Time is when, or zero if that is not known.
	Time time.Time
	// WeightUnit is what a [Scorer] divides the event's weight by, and 0 stands for 1.
	// An estimator ignores it, and sets it in copies of its own.
	WeightUnit float64
}

// Clone returns a copy that shares no memory with e.
func (e *Event) Clone() Event {
	c := *e
	c.Values, c.Outcome = slices.Clone(e.Values), slices.Clone(e.Outcome)
	return c
}

// inner is e as the families take it.
func (e *Event) inner() *family.Event { return (*family.Event)(e) }

// convertEvents returns events of the other type, which share their values.
func convertEvents[To, From Event | family.Event](events []From) (converted []To) {
	converted = slices.Grow(converted, len(events))
	for _, e := range events {
		converted = append(converted, To(e))
	}
	return converted
}

// Variable is one input of the model and its place in [Event.Values].
type Variable struct {
	Name string
	// PerRow is true when the variable has a value for each alternative or period.
	PerRow bool
	// Categories lists a text variable's values, and is nil for a number.
	// Category c > 0 sets column c-1 to 1 and the others to 0.
	Categories []string

	// Its first place, and the distances between its columns and between its rows.
	offset, rows, stride int
	field                *formula.Field // nil unless it stands for one of a plan's fields
}

// Columns is 1 for a number, and one less than the number of categories for text.
func (v Variable) Columns() int { return max(1, len(v.Categories)-1) }

// Index is the place in [Event.Values] of a column's value in a row. The row
// is 0 unless the variable is PerRow. A column's rows are adjacent, unless they
// are unlabelled offers.
func (v Variable) Index(column, row int) int { return v.offset + column*v.rows + row*v.stride }

// Reason is the kind of fault for which an event was rejected. Rejections are
// counted by it.
type Reason string

// The reasons for rejecting an event.
const (
	Malformed     Reason = "malformed"       // not a JSON object, a msgpack map or a table row
	MissingField  Reason = "missing_field"   // a needed field is absent or null
	BadValue      Reason = "bad_value"       // not a finite number, or not a declared category
	BadOutcome    Reason = "bad_outcome"     // not a declared or available alternative, a level, or within the limits
	Outlier       Reason = "outlier"         // finite, but absurd beside the other events
	TooLarge      Reason = "too_large"       // over the limit on size or nesting
	RegistryFrame Reason = "schema_registry" // framed for a Schema Registry
)

// Skipped is the Reason for an event that `keep` or `offered` leaves out. That is
// no fault: such events are counted apart, and are not among the rejected.
const Skipped Reason = "skipped"

// Rejection is the error for a bad event. The event is to be counted and
// skipped, and the stream goes on.
type Rejection struct {
	Reason Reason
	// Message gives the cause and the remedy.
	Message string
}

func (r *Rejection) Error() string { return r.Message }

func reject(reason Reason, format string, args ...any) *Rejection {
	return &Rejection{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// NewEvent returns an event of the right size for the model, all zero. If the
// offers are unlabelled it has two, and a decoder resizes it.
func (m *Model) NewEvent() Event {
	return Event{Values: make([]float64, m.values), Outcome: make([]float64, m.outcomes)}
}

// Check returns a [*Rejection] if e cannot be an observation of the model.
func (m *Model) Check(e *Event) error {
	if err := m.checkValues(e); err != nil {
		return err
	}
	r := m.family.CheckOutcome(e.inner())
	if m.design.Unlabelled() {
		r = m.design.CheckOffer(e.inner())
	}
	if r != nil {
		return &Rejection{Reason(r.Reason), r.Message}
	}
	return nil
}

// checkValues checks all of e but its outcome's value.
func (m *Model) checkValues(e *Event) error {
	if stride := m.design.Stride; len(e.Values) != m.values && (stride == 0 || len(e.Values)%stride != 0 || len(e.Values) == 0) || len(e.Outcome) != m.outcomes {
		return reject(Malformed, "the event has %d values and %d outcomes, and the model needs %d and %d; make it with NewEvent",
			len(e.Values), len(e.Outcome), m.values, m.outcomes)
	}
	if e.Absent>>len(m.rows) != 0 {
		return reject(Malformed, "Absent has bit %d set, and the model has %d alternatives or periods; set bit r only for row r, counting from 0",
			bits.Len64(e.Absent)-1, len(m.rows))
	}
	for i, x := range e.Values {
		// A field that only expressions read may hold a text, or nothing.
		if math.Abs(x) <= family.MaxValue || m.plan != nil && m.ValueName(i) == "" {
			continue
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return reject(BadValue, "%q is %v; send a finite number", m.ValueName(i), x)
		}
		return reject(Outlier, "%q is %g, beyond the limit of %g; correct it at the source", m.ValueName(i), x, family.MaxValue)
	}
	if w := m.Weight(e); !(w >= 0 && w <= family.MaxValue) {
		return reject(BadValue, "the weight is %v; send a finite number that is not negative", w)
	}
	return nil
}

// ValueName names place i of [Event.Values], as in "cost.bus", or "cost.3" for
// the third of unlabelled offers. It is empty for a place that is no variable's.
func (m *Model) ValueName(i int) string {
	row := 0
	if stride := m.design.Stride; stride > 0 {
		row, i = i/stride, i%stride
	}
	for _, v := range m.variables {
		if i >= v.Index(v.Columns(), 0) {
			continue
		}
		if v.PerRow {
			return v.Name + "." + m.rowLabel(row+(i-v.offset)%v.rows)
		}
		return v.Name
	}
	return ""
}
