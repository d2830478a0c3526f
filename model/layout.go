package model

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
)

// layOut places the variables in an event, and lists the coefficients.
func (m *Model) layOut() {
	s := &m.spec
	m.outcomes, m.design.Rows = 1, 1
	switch m.kind.Rows {
	case family.Alternatives:
		m.layOutChoices()
		return
	case family.Periods:
		m.rows, m.outcomes, m.design.Rows = s.Periods, len(s.Periods), len(s.Periods)
	case family.OneRow:
	}
	if *s.Intercepts {
		m.addTerm("intercept", family.Constant, family.EveryRow)
	}
	m.addVariables(s.Variables, len(m.rows) > 0, func(name string, value int) { m.addTerm(name, value, family.EveryRow) })
}

func (m *Model) layOutChoices() {
	s := &m.spec
	m.rows, m.design.Rows, m.design.Differenced = s.Alternatives, len(s.Alternatives), true
	m.addVariables(s.Generic, true, func(name string, value int) { m.addTerm(name, value, family.EveryRow) })
	m.addVariables(s.Specific, true, func(name string, value int) {
		columns, mapped := s.Columns[m.variables[len(m.variables)-1].Name]
		for r, alternative := range m.rows {
			// An alternative whose value is always 0 has no coefficient to learn.
			if _, listed := columns[alternative]; alternative != s.Outside && (listed || !mapped) {
				m.addTerm(name+":"+alternative, value+r, r)
			}
		}
	})
	besideBase := func(name string, value int) {
		for r := 1; r < len(m.rows); r++ {
			m.addTerm(name+":"+m.rows[r], value, r)
		}
	}
	if *s.Intercepts {
		besideBase("intercept", family.Constant)
	}
	m.addVariables(s.Individual, false, besideBase)
}

// addVariables places each variable, and calls column with the name and the
// first place of each of its columns.
func (m *Model) addVariables(names []string, perRow bool, column func(name string, value int)) {
	for _, name := range names {
		v := Variable{Name: name, PerRow: perRow, Categories: slices.Clone(m.spec.Categories[name]), offset: m.values, rows: 1}
		if perRow {
			v.rows = len(m.rows)
		}
		m.variables = append(m.variables, v)
		m.values += v.Columns() * v.rows
		if v.Categories == nil {
			column(name, v.offset)
			continue
		}
		for c, category := range v.Categories[1:] {
			column(name+"="+category, v.Index(c, 0))
		}
	}
}

func (m *Model) addTerm(name string, value, row int) {
	m.names = append(m.names, name)
	m.design.Terms = append(m.design.Terms, family.Term{Value: value, Row: row})
}

// inputs lists the numbers that elasticities are taken with respect to.
func (m *Model) inputs() (inputs []family.Input) {
	for _, v := range m.variables {
		switch {
		case v.Categories != nil:
		case v.PerRow && m.design.Differenced:
			for r, row := range m.rows {
				if m.hasValue(v, r) {
					inputs = append(inputs, m.design.Input(v.Name+":"+row, v.Index(0, r), 1))
				}
			}
		default:
			inputs = append(inputs, m.design.Input(v.Name, v.offset, v.rows))
		}
	}
	return inputs
}

// hasValue reports whether a variable is read for a row, instead of being always 0.
func (m *Model) hasValue(v Variable, row int) bool {
	columns, mapped := m.spec.Columns[v.Name]
	_, listed := columns[m.rows[row]]
	return m.rows[row] != m.spec.Outside && (listed || !mapped)
}
