package model

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// offersIn counts the rows of the unlabelled offers that f gives, the outside option's included.
func (m *Model) offersIn(f *Fields) (rows int) {
	for rows = m.plan.Outside + 1; rows <= family.MaxOffers; rows++ {
		if !slices.Contains(f.Absent, m.rowLabel(rows)) && !slices.ContainsFunc(m.sources, func(v Variable) bool { return f.has(v.Name + "." + m.rowLabel(rows)) }) {
			break
		}
	}
	return max(1, rows)
}

func (f *Fields) has(name string) bool {
	_, isNumber := f.Numbers[name]
	_, isLabel := f.Labels[name]
	return isNumber || isLabel
}

// readFormulaFields writes each field of the formulas to e. One that is not given is NaN.
func (m *Model) readFormulaFields(r *fieldReader, e *Event) {
	var texts formula.Reader
	value := func(name string) float64 {
		r.numbers, r.labels = append(r.numbers, name), append(r.labels, name)
		if x, ok := r.Numbers[name]; ok {
			return x
		} else if label, ok := r.Labels[name]; ok {
			return texts.Value([]byte(label))
		}
		return math.NaN()
	}
	for i := range m.plan.Fields {
		f := &m.plan.Fields[i]
		for row := range m.plan.RowsOf(e.Values) {
			name := f.Name
			if f.PerRow && (f.Variable || !r.has(name)) {
				name += "." + m.rowLabel(row)
			}
			if m.plan.Reads(f, row) {
				e.Values[f.At(row)] = value(name)
			}
		}
		if k := slices.Index(m.plan.Labels, e.Values[f.Offset]); f.Outcome && k >= 0 {
			e.Values[f.Offset] = m.plan.Codes[k]
		}
	}
}

// applyFormulas makes e's variables from its fields.
func (m *Model) applyFormulas(e *Event, hasOutcome bool) *Rejection {
	chosen := -1
	if hasOutcome && m.spec.Choice != "" {
		chosen = int(e.Outcome[0])
	}
	evaluator := m.plan.NewEvaluator()
	absent, skip, undefined := evaluator.Screen(e.Values, e.Absent, chosen)
	if e.Absent = absent; skip != "" {
		return &Rejection{Skipped, skip}
	}
	if undefined == nil {
		undefined = evaluator.Compute(e.Values, absent)
	}
	if undefined == nil {
		return nil
	}
	where := ""
	if m.kind.Rows != family.OneRow && (undefined.Output == nil || undefined.Output.PerRow) {
		where = ` for "` + m.rowLabel(undefined.Row) + `"`
	}
	reason := BadValue
	if undefined.Field >= 0 {
		reason = MissingField
	}
	return &Rejection{reason, m.plan.Explain(undefined, e.Values, where)}
}

// readRanking writes the ranking that the places in r give. listed has a bit for each alternative that r has on offer.
func (m *Model) readRanking(r *fieldReader, e *Event, listed uint64) *Rejection {
	places := make([]float64, len(m.rows))
	for k, row := range m.rows {
		place, given := r.Numbers[m.spec.Rank+"."+row]
		if places[k] = place; !given {
			places[k] = math.NaN()
		}
	}
	if fault := family.Order(e.Outcome, places, listed, e.Absent, m.rows); fault != "" {
		return reject(BadOutcome, "%q %s", m.spec.Rank, fault)
	}
	if e.Outcome[0] == family.Unranked {
		return &Rejection{Skipped, formula.ChosenWithheld}
	}
	return nil
}
