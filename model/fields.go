package model

import (
	"cmp"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// Fields gives an event by name. A variable that has a value for each
// alternative or period is named with it, as in "cost.bus", and so is a panel's
// outcome. Names and labels are spelled as in the model file. Unlabelled
// offers are named by their positions, as in "price.1". A model with expressions
// takes the fields that they read, and not the variables that they make.
type Fields struct {
	// Numbers holds the numeric variables, and an outcome that has no `levels`, and
	// the places in a ranking, as in "rank.bus".
	Numbers map[string]float64
	// Labels holds the text variables' categories, and the chosen alternative or the level.
	Labels map[string]string
	// Absent lists the alternatives not on offer, or the periods not observed.
	// They need no values, and any that they have are ignored.
	Absent []string
	// NoOutcome is true for an event that is only to be predicted.
	NoOutcome bool
}

// EventOf returns the event that f gives. A name that is missing or unknown is
// an error, so that no value is 0 by accident. The error is a [*Rejection].
//
// It allocates, and looks names up. Where that matters, reuse one event from
// [Model.NewEvent] and set its values through [Variable.Index].
func (m *Model) EventOf(f Fields) (Event, error) {
	r := fieldReader{Fields: f}
	e := m.NewEvent()
	rows := m.rows
	if m.spec.unlabelled() {
		for row := range m.offersIn(&f) {
			rows = append(rows, m.rowLabel(row))
		}
		e.Values = make([]float64, len(rows)*m.plan.Stride)
	}
	for _, name := range f.Absent {
		row := slices.Index(rows, name)
		switch {
		case row < 0:
			return Event{}, reject(Malformed, "%q is given as absent, and is no alternative or period; %s", name, nearest.Hint(name, rows))
		case name == m.spec.Outside:
			return Event{}, reject(Malformed, "%q is the outside option, which is always on offer; take it out of Absent", name)
		case m.plan != nil:
			e.Absent = m.plan.Remove(e.Values, e.Absent, row)
		default:
			e.Absent |= 1 << row
		}
	}
	if m.plan != nil {
		m.readFormulaFields(&r, &e)
	} else {
		m.readVariables(&r, &e)
	}
	m.readOutcome(&r, &e, rows)
	listed, fault := ^e.Absent, cmp.Or(r.unknown(), r.first)
	if fault == nil && m.plan != nil {
		fault = m.applyFormulas(&e, !f.NoOutcome)
	}
	if fault == nil && m.spec.Rank != "" && !f.NoOutcome {
		fault = m.readRanking(&r, &e, listed)
	}
	if fault != nil {
		return Event{}, fault
	}
	check := m.Check
	if f.NoOutcome {
		check = m.checkValues
	}
	if err := check(&e); err != nil {
		return Event{}, err
	}
	return e, nil
}

func (m *Model) readVariables(r *fieldReader, e *Event) {
	for _, v := range m.variables {
		for row := range v.rows {
			if v.PerRow && !m.hasValue(v, row) {
				continue
			}
			needed := !v.PerRow || e.inner().Has(row)
			if x := r.read(m.ValueName(v.Index(0, row)), v.Categories, needed, BadValue); v.Categories == nil {
				e.Values[v.Index(0, row)] = x
			} else if x > 0 {
				e.Values[v.Index(int(x)-1, row)] = 1
			}
		}
	}
}

func (m *Model) readOutcome(r *fieldReader, e *Event, rows []string) {
	switch s := &m.spec; m.kind.Rows {
	case family.Alternatives:
		if s.Rank == "" {
			e.Outcome[0] = r.read(s.Choice, rows, !r.NoOutcome, BadOutcome)
			return
		}
		for _, row := range rows {
			r.numbers = append(r.numbers, s.Rank+"."+row)
		}
	case family.Periods:
		for t, period := range m.rows {
			e.Outcome[t] = r.read(s.Outcome+"."+period, s.Levels, !r.NoOutcome && e.inner().Has(t), BadOutcome)
		}
	case family.OneRow:
		e.Outcome[0] = r.read(s.Outcome, s.Levels, !r.NoOutcome, BadOutcome)
	}
}

// fieldReader notes the names that a model reads, and the first fault.
type fieldReader struct {
	Fields
	numbers, labels []string
	first           *Rejection
}

// read returns a number or, if there are labels, the index of one. It returns 0
// for a value that is not needed. A label that is not listed has the reason bad.
func (r *fieldReader) read(name string, labels []string, needed bool, bad Reason) float64 {
	x, given := r.Numbers[name]
	where := "Numbers"
	if len(labels) == 0 {
		r.numbers = append(r.numbers, name)
	} else {
		r.labels = append(r.labels, name)
		_, given = r.Labels[name]
		x, where = float64(slices.Index(labels, r.Labels[name])), "Labels"
	}
	switch label := r.Labels[name]; {
	case !needed || r.first != nil:
	case !given:
		r.first = reject(MissingField, "%q is missing; add it to %s", name, where)
	case len(labels) > 0 && x < 0:
		r.first = reject(bad, "%q is %q, which the model does not list; %s", name, label, nearest.Hint(label, labels))
	default:
		return x
	}
	return 0
}

// unknown refuses a name that was not read. It comes first, as a slip in a name also leaves one missing.
func (r *fieldReader) unknown() *Rejection {
	for _, side := range []struct {
		given, read, other []string
		where, otherWhere  string
	}{
		{sortedKeys(r.Numbers), r.numbers, r.labels, "Numbers", "Labels"},
		{sortedKeys(r.Labels), r.labels, r.numbers, "Labels", "Numbers"},
	} {
		for _, name := range side.given {
			if slices.Contains(side.other, name) && !slices.Contains(side.read, name) {
				return reject(Malformed, "%q is in %s; move it to %s", name, side.where, side.otherWhere)
			}
			if !slices.Contains(side.read, name) {
				return reject(Malformed, "the model reads no %q; %s", name, nearest.Hint(name, slices.Concat(side.read, side.other)))
			}
		}
	}
	return nil
}
