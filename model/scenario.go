package model

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/family"
)

// Scenario is a what-if: changes made, in order, to every event.
type Scenario struct {
	Name  string
	edits []edit
}

// edit sets Values[value] to times·Values[value] + plus, or removes a row.
type edit struct {
	row         int // family.EveryRow for a variable that has one value
	remove      bool
	value       int
	times, plus float64
}

// Apply changes e's variables and choice set. Its outcome may cease to be valid.
func (s Scenario) Apply(e *Event) {
	for _, c := range s.edits {
		switch {
		case c.remove:
			e.Absent |= 1 << c.row
		case c.row == family.EveryRow || e.inner().Has(c.row):
			e.Values[c.value] = c.times*e.Values[c.value] + c.plus
		}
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
		s := Scenario{Name: name}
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
	s := Scenario{Name: strings.TrimSpace(text)}
	err := m.addChanges(&s, text)
	return s, err
}
