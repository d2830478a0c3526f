package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/sauss-stream/sauss-stream/internal/family"
)

// target is a way to name a variable or a field, in one row or in all of them.
type target struct {
	name     string
	variable Variable
	row      int
	// isColumn is true if the name is, or could be, that of a column in the data.
	isColumn bool
}

// targets lists each way to name a target, those with the better claim to a name first.
func (m *Model) targets() []target {
	var whole, proper, others []target
	for i, v := range m.sources {
		if f := v.field; f != nil && !f.Feeds && (m.plan.Offered == nil || !slices.Contains(m.plan.Offered.Fields, i)) {
			continue
		}
		whole = append(whole, target{v.Name, v, family.EveryRow, true})
		for r, row := range m.rowLabels() {
			if !v.PerRow {
				break
			}
			proper = append(proper, target{v.Name + ":" + row, v, r, false})
			for _, name := range []string{v.Name + "." + row, v.Name + "_" + row, row + " " + v.Name, v.Name + " " + row, m.spec.Columns[v.Name][row]} {
				// With spaces ignored, "age -1" must not name the period -1.
				if name != "" && (!strings.Contains(name, " ") || unicode.IsLetter([]rune(row)[0]) || name == m.spec.Columns[v.Name][row]) {
					others = append(others, target{name, v, r, sameColumn(name, m.column(v, r))})
				}
			}
		}
	}
	return slices.Concat(whole, proper, others)
}

// column names the field of a wide table that holds a variable's value in a row.
func (m *Model) column(v Variable, row int) string {
	label := m.rowLabel(row)
	return cmp.Or(m.spec.Columns[v.Name][label], v.Name+"."+label)
}

var betweenWords = strings.NewReplacer("_", ".", " ", ".")

func sameColumn(a, b string) bool {
	return betweenWords.Replace(fold(a)) == betweenWords.Replace(fold(b))
}

// uses returns a target, and then all else that must change with it. A column's
// name stands for every value read from that column. A variable's name stands for
// that variable alone, but an expression that names its column reads the same number.
func (m *Model) uses(t target) []target {
	all := []target{t}
	var own []string // the columns that nothing but the target is read from
	for r := range m.rowLabels() {
		if t.variable.PerRow && (t.row == r || t.row == family.EveryRow) {
			own = append(own, m.column(t.variable, r))
		}
	}
	for _, v := range m.sources {
		for r := range m.rowLabels() {
			if !v.PerRow || !m.hasValue(v, r) || v.Name == t.variable.Name && (t.row == r || t.row == family.EveryRow) {
				continue
			}
			column := m.column(v, r)
			if own = slices.DeleteFunc(own, func(c string) bool { return sameColumn(c, column) }); t.isColumn && sameColumn(column, t.name) {
				all = append(all, target{variable: v, row: r})
			}
		}
	}
	for _, v := range m.sources {
		named := func(column string) bool { return sameColumn(column, v.Name) }
		if v.Name != t.variable.Name && (t.isColumn && named(t.name) || v.field != nil && !v.field.Variable && slices.ContainsFunc(own, named)) {
			all = append(all, target{variable: v, row: family.EveryRow})
		}
	}
	return all
}

// editsOfAll returns the edits that an action makes to every use of a target.
func (m *Model) editsOfAll(t target, action string) ([]edit, error) {
	all, err := m.edits(t, action)
	if err != nil {
		return nil, err
	}
	for _, use := range m.uses(t)[1:] {
		more, err := m.edits(use, action)
		if err != nil {
			return nil, err
		}
		all = append(all, more...)
	}
	return all, nil
}

// notAField says why a name that the formulas know cannot be changed, or returns nil.
func (m *Model) notAField(name string) error {
	if m.plan == nil {
		return nil
	}
	for _, o := range m.plan.Outputs {
		if fold(o.Name) != fold(name) || o.Title == "" {
			continue
		}
		var fields []string
		for _, i := range o.Fields {
			fields = append(fields, m.plan.Fields[i].Name)
		}
		return fmt.Errorf("%q is computed; change a field that it is made from: %s", o.Name, cmp.Or(strings.Join(fields, ", "), "it has none"))
	}
	for _, f := range m.plan.Fields {
		if fold(f.Name) == fold(name) && !f.Feeds {
			return fmt.Errorf("no variable depends on %q, and a what-if keeps the same events with the same weights; change another field", f.Name)
		}
	}
	return nil
}
