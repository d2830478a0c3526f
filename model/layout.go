package model

import (
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/family"
)

// layOut places the variables in an event, and lists the coefficients.
func (m *Model) layOut() {
	s := &m.spec
	m.outcomes, m.design.Rows = 1, 1
	switch m.kind.Rows {
	case family.Alternatives:
		m.layOutChoices()
	case family.Periods:
		m.outcomes, m.design.Rows = len(s.Periods), len(s.Periods)
		m.layOutRegression()
	case family.OneRow:
		m.layOutRegression()
	}
	if m.plan != nil {
		m.placeFormulas()
	} else {
		m.sources = m.variables
	}
}

func (m *Model) layOutRegression() {
	s := &m.spec
	if *s.Intercepts {
		m.addTerm("intercept", family.Constant, family.EveryRow)
	}
	m.addVariables(s.Variables, len(m.rows) > 0, func(name string, value int) { m.addTerm(name, value, family.EveryRow) })
}

func (m *Model) layOutChoices() {
	s := &m.spec
	if m.design.Rows, m.design.Differenced = len(m.rows), true; s.Rank != "" {
		m.outcomes = len(m.rows)
	}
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
		v := m.place(Variable{Name: name, PerRow: perRow, Categories: slices.Clone(m.spec.Categories[name])})
		m.variables = append(m.variables, v)
		if v.Categories == nil {
			column(name, v.offset)
			continue
		}
		for c, category := range v.Categories[1:] {
			column(name+"="+category, v.Index(c, 0))
		}
	}
}

// place gives v the next places in an event's Values.
func (m *Model) place(v Variable) Variable {
	if v.offset, v.rows, v.stride = m.values, 1, 1; v.PerRow {
		v.rows = max(1, len(m.rows))
	}
	m.values += v.Columns() * v.rows
	return v
}

func (m *Model) addTerm(name string, value, row int) {
	m.names = append(m.names, name)
	m.design.Terms = append(m.design.Terms, family.Term{Value: value, Row: row})
}

// inputs lists the numbers that elasticities are taken with respect to.
func (m *Model) inputs() family.Inputs {
	inputs := family.NewInputs(family.Of(m))
	for i, v := range m.sources {
		if v.Categories != nil || v.field != nil && !v.field.Smooth {
			continue
		}
		_, mapped := m.spec.Columns[v.Name]
		byRow := v.PerRow && m.design.Differenced
		eitherOr := byRow && v.field != nil && !v.field.Variable && !mapped
		add := func(name string, row int) {
			if v.field == nil {
				inputs.AddVariable(name, v.slot(), row)
			} else {
				inputs.AddField(name, i, row, eitherOr && (row != family.EveryRow || !m.spec.unlabelled()))
			}
		}
		if !byRow || eitherOr || m.spec.unlabelled() {
			add(v.Name, family.EveryRow)
		}
		for r, row := range m.rowLabels() {
			if byRow && m.hasValue(v, r) {
				add(v.Name+":"+row, r)
			}
		}
	}
	return inputs
}

// rowLabels names the rows that a what-if or an elasticity can be about. Those of
// unlabelled offers are the outside option, if there is one, and the first positions.
func (m *Model) rowLabels() []string {
	if !m.spec.unlabelled() {
		return m.rows
	}
	var labels []string
	for r := range family.Positions + m.plan.Outside + 1 {
		labels = append(labels, m.rowLabel(r))
	}
	return labels
}

func (m *Model) rowLabel(row int) string {
	switch {
	case !m.spec.unlabelled():
		return m.rows[row]
	case row == m.plan.Outside:
		return m.spec.Outside
	}
	return strconv.Itoa(m.plan.Position(row))
}

// isOutside reports whether a row is the outside option.
func (m *Model) isOutside(row int) bool {
	if m.plan != nil {
		return row == m.plan.Outside
	}
	return m.rows[row] == m.spec.Outside
}

// hasValue reports whether a variable is read for a row, instead of being always 0.
func (m *Model) hasValue(v Variable, row int) bool {
	columns, mapped := m.spec.Columns[v.Name]
	return !m.isOutside(row) && (!mapped || columns[m.rows[row]] != "")
}
