package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/expr"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// Scenario is a what-if: changes made, in order, to every event.
type Scenario struct {
	Name  string
	edits []edit
	plan  *formula.Plan
}

// edit sets Values[value] to times·Values[value] + plus, or removes a row.
type edit struct {
	row         int // family.EveryRow for a variable that has one value, or everyOffer
	remove      bool
	value       int
	times, plus float64
}

// everyOffer is the row of an edit to all unlabelled offers, whose value is that of row 0.
const everyOffer = family.EveryRow - 1

// Apply changes e's fields, the variables made from them, and its choice set. Its
// outcome may cease to be valid. If an expression becomes undefined, as the log
// of a price set to 0 does, every variable is NaN.
func (s Scenario) Apply(e *Event) {
	if s.plan != nil {
		s.applyToFields(e)
		return
	}
	for _, c := range s.edits {
		switch {
		case c.remove:
			e.Absent |= 1 << c.row
		case c.row == family.EveryRow || e.inner().Has(c.row):
			c.change(&e.Values[c.value])
		}
	}
}

func (c edit) change(x *float64) {
	if c.times == 0 { // whatever it was, even missing
		*x = c.plus
	} else if _, isText := expr.HashOf(*x); !isText {
		*x = c.times**x + c.plus
	}
}

func (s Scenario) applyToFields(e *Event) {
	p, rows := s.plan, s.plan.RowsOf(e.Values)
	for _, c := range s.edits {
		switch {
		case c.row >= rows:
		case c.remove:
			e.Absent = p.Remove(e.Values, e.Absent, c.row)
		case c.row != everyOffer:
			c.change(&e.Values[c.value])
		default:
			for r := range rows {
				c.change(&e.Values[c.value+r*p.Stride])
			}
		}
	}
	// Compute clears the rows that have no fields, and so any edit to them.
	evaluator := p.NewEvaluator()
	absent, undefined := evaluator.Offer(e.Values, e.Absent)
	if e.Absent = absent; undefined != nil || evaluator.Compute(e.Values, absent) != nil {
		p.Spoil(e.Values)
	}
}

// Definition identifies what the scenario does, however that was worded.
func (s Scenario) Definition() string {
	var b []byte
	for _, c := range s.edits {
		b = fmt.Appendf(b, "%d %t %d %x %x;", c.row, c.remove, c.value, c.times, c.plus)
	}
	return string(b)
}

// Scenarios lists the model file's scenarios, ordered like [Model.Derived].
func (m *Model) Scenarios() []Scenario { return slices.Clone(m.scenarios) }

func (m *Model) compileScenarios() error {
	for _, name := range m.order.scenarios {
		s := Scenario{Name: name, plan: m.plan}
		for _, text := range m.spec.Scenarios[name] {
			if err := m.addChanges(&s, text); err != nil {
				return faultAt("scenarios", name, text).says("%v", err)
			}
		}
		if len(s.edits) == 0 {
			return faultAt("scenarios", name).says(`it changes nothing; list its changes, as in ["cost:rail +10%%"]`)
		}
		m.scenarios = append(m.scenarios, s)
	}
	return nil
}

// WhatIf reads a scenario, which text also names: a change such as
// "cost:rail +10%", "income =50", "foreign = yes" or "remove bus", or several
// with semicolons between them.
func (m *Model) WhatIf(text string) (Scenario, error) {
	s := Scenario{Name: strings.TrimSpace(text), plan: m.plan}
	err := m.addChanges(&s, text)
	return s, err
}
