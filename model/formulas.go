package model

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// unlabelled reports whether the alternatives are `any`.
func (s *Spec) unlabelled() bool { return len(s.Alternatives) == 1 && s.Alternatives[0] == family.Any }

// outcomeField is the field that the model explains.
func (s *Spec) outcomeField() string { return cmp.Or(s.Choice, s.Rank, s.Outcome) }

// rowNames lists the named alternatives, or the periods.
func (s *Spec) rowNames() []string {
	if s.unlabelled() {
		return nil
	}
	return slices.Concat(s.Alternatives, s.Periods)
}

// compileFormulas leaves m.plan nil if the variables are read as they are, which is quicker.
func (m *Model) compileFormulas() error {
	s := &m.spec
	if len(s.Compute) == 0 && s.Keep == "" && s.Offered == "" && s.Weight == "" && !s.unlabelled() {
		return nil
	}
	c := formula.Config{
		Compute: s.Compute, Keep: s.Keep, Offered: s.Offered, Weight: s.Weight, Rows: m.rows, Unlabelled: s.unlabelled(),
		RowField: s.Alternative + s.Period, Outcome: s.outcomeField(), OutcomeIsOne: m.kind.Rows != family.Periods && s.Rank == "" && !s.unlabelled(),
		Single: append(s.caseFields(), s.Person, s.Timestamp), ByRow: slices.Collect(maps.Keys(s.Columns)),
	}
	for _, row := range m.rows {
		c.Codes = append(c.Codes, cmp.Or(s.ChoiceValues[row], row))
	}
	for _, v := range s.allVariables() {
		perRow := v.key != "individual" && m.kind.Rows != family.OneRow
		c.Variables = append(c.Variables, formula.Variable{Name: v.name, PerRow: perRow, Categories: s.Categories[v.name]})
	}
	plan, fault := formula.Compile(c)
	if fault != nil {
		return faultAt(fault.Path...).says("%s", fault.Message)
	}
	if m.plan, plan.Outside = plan, slices.Index(m.rows, s.Outside); s.unlabelled() && s.Outside != "" {
		plan.Outside = 0
	}
	return nil
}

// placeFormulas gives the fields, the weight and the rows' states their places, after the variables.
func (m *Model) placeFormulas() {
	p := m.plan
	var weight, state Variable
	for i := range p.Fields {
		f := &p.Fields[i]
		// A number that is used as it is needs no second place, unless `offered` can clear it.
		k := slices.IndexFunc(m.variables, func(v Variable) bool { return f.Variable && v.Name == f.Name && v.Categories == nil })
		if k >= 0 && p.Offered == nil {
			m.sources = append(m.sources, m.variables[k])
		} else {
			m.sources = append(m.sources, m.place(Variable{Name: f.Name, PerRow: f.PerRow}))
		}
		m.sources[i].field = f
		for r, row := range m.rows {
			if columns, mapped := m.spec.Columns[f.Name]; mapped && columns[row] == "" {
				f.Unread |= 1 << r
			}
		}
	}
	if p.Weight != nil {
		weight = m.place(Variable{})
	}
	if p.Offered != nil || p.Rows == 0 {
		state, p.State = m.place(Variable{PerRow: true}), new(formula.Slot)
	}
	if p.Rows == 0 { // only now is a row's length known
		p.Stride, m.design.Stride, m.design.State, state.stride = m.values, m.values, state.offset, m.values
		for _, list := range [][]Variable{m.variables, m.sources} {
			for i := range list {
				list[i].stride = m.values
			}
		}
		m.values *= fewestOffers
	}
	for i, v := range append(slices.Clone(m.variables), weight)[:len(p.Outputs)] {
		p.Outputs[i].Slot, p.Outputs[i].ColumnStride = v.slot(), v.rows
	}
	for i, v := range m.sources {
		p.Fields[i].Slot = v.slot()
	}
	if p.State != nil {
		*p.State = state.slot()
	}
}

// fewestOffers is the number of unlabelled offers in a new event: the fewest that make a choice.
const fewestOffers = 2

func (v Variable) slot() formula.Slot {
	if !v.PerRow {
		return formula.Slot{Offset: v.offset}
	}
	return formula.Slot{Offset: v.offset, Stride: v.stride}
}

// Weight returns an event's sampling weight, which is 1 unless the model has `weight`.
func (m *Model) Weight(e *Event) float64 {
	if m.plan == nil || m.plan.Weight == nil {
		return 1
	}
	return e.Values[m.plan.Weight.Offset]
}
