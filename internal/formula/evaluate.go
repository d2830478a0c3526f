package formula

import (
	"cmp"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/expr"
)

// MaxValue is the largest magnitude of a value, read or computed. Fourth powers of larger ones overflow.
const MaxValue = 1e60

// Evaluator applies a plan to events, each given as its Values and its Absent.
// It is not safe for concurrent use.
type Evaluator struct {
	*Plan
	x     []float64
	fault Undefined
}

// NewEvaluator returns an evaluator of the plan.
func (p *Plan) NewEvaluator() *Evaluator {
	return &Evaluator{Plan: p, x: make([]float64, firstField+len(p.Fields))}
}

// Undefined says why a formula has no usable value in a row. It is valid until
// its evaluator is used again.
type Undefined struct {
	// Formula is the innermost one at fault, and Output the variable that it was for, if any.
	*Formula
	Output *Output
	Row    int
	// Value is the result: NaN, a text, or a number that the output cannot take.
	Value float64
	// Field is one that the formula reads and that has no value, or -1.
	Field int
}

// load gives the expressions a row.
func (e *Evaluator) load(values []float64, row int) {
	if e.Rows == 0 {
		e.x[labelEntry] = float64(e.Position(row))
	} else if len(e.Labels) > 0 {
		e.x[labelEntry], e.x[codeEntry] = e.Labels[row], e.Codes[row]
	}
	for i := range e.Fields {
		e.x[firstField+i] = values[e.Fields[i].At(row)]
	}
}

// blame finds the cause of a bad value in the row that is loaded.
func (e *Evaluator) blame(f *Formula, o *Output, row int, value float64) *Undefined {
	for _, used := range f.uses {
		if math.IsNaN(value) && math.IsNaN(used.expr.Eval(e.x)) {
			return e.blame(used, o, row, value)
		}
	}
	e.fault = Undefined{f, o, row, value, -1}
	if k := slices.IndexFunc(f.Fields, func(i int) bool { return math.IsNaN(e.x[firstField+i]) }); k >= 0 {
		e.fault.Field = f.Fields[k]
	}
	return &e.fault
}

// Offer applies `offered` to the rows that the data list, and returns the new
// Absent. A row for which it is undefined stays on offer.
func (e *Evaluator) Offer(values []float64, absent uint64) (uint64, *Undefined) {
	if e.Offered == nil {
		return absent, nil
	}
	var first *Undefined
	for r := range e.RowsOf(values) {
		if r == e.Outside || !e.Listed(values, absent, r) {
			continue
		}
		e.load(values, r)
		holds, state := e.Offered.expr.Eval(e.x), float64(OnOffer)
		if holds == 0 {
			state = Withheld
		} else if math.IsNaN(holds) && first == nil {
			first = e.blame(e.Offered, nil, r, holds)
		}
		absent = e.setState(values, absent, r, state)
	}
	return absent, first
}

// Excludes reports whether `offered` removes any row with a label, whatever its fields.
func (e *Evaluator) Excludes(label float64) bool {
	if e.Offered == nil {
		return false
	}
	for i := range e.x {
		e.x[i] = math.NaN()
	}
	e.x[labelEntry], e.x[codeEntry] = label, label
	return e.Offered.expr.Eval(e.x) == 0
}

// ChosenWithheld is why an event that chose an alternative that `offered` removes is skipped.
const ChosenWithheld = "the chosen alternative is one that `offered` removes"

// Screen applies `offered` and `keep` to an event whose chosen row is given, or
// is -1. It returns the new Absent, and why the event is to be skipped, if it is.
func (e *Evaluator) Screen(values []float64, absent uint64, chosen int) (_ uint64, skip string, _ *Undefined) {
	absent, unsure := e.Offer(values, absent)
	kept, undefined := e.keeps(values, absent)
	switch {
	case !kept:
		return absent, "`keep` does not hold", nil
	case chosen >= 0 && e.State != nil && values[e.State.At(chosen)] == Withheld:
		return absent, ChosenWithheld, nil
	}
	return absent, "", cmp.Or(undefined, unsure)
}

// keeps reports whether `keep` holds in every row that is on offer or, if none
// is, in every row. One row in which it fails outweighs any in which it is undefined.
func (e *Evaluator) keeps(values []float64, absent uint64) (bool, *Undefined) {
	if e.Keep == nil {
		return true, nil
	}
	undefined, tried := -1, false
	for pass := 0; pass < 2 && !tried; pass++ {
		for r := range e.RowsOf(values) {
			if r == e.Outside || pass == 0 && !e.Has(values, absent, r) {
				continue
			}
			e.load(values, r)
			switch holds := e.Keep.expr.Eval(e.x); {
			case holds == 0:
				return false, nil
			case math.IsNaN(holds) && undefined < 0 && pass == 0:
				undefined = r
			}
			tried = true
		}
	}
	// An event that is only to be predicted has no outcome, and is kept if that is all that is in doubt.
	if undefined < 0 || slices.ContainsFunc(e.Keep.Fields, func(i int) bool { return e.Fields[i].Outcome && math.IsNaN(values[e.Fields[i].Offset]) }) {
		return true, nil
	}
	e.load(values, undefined)
	return true, e.blame(e.Keep, nil, undefined, math.NaN())
}

// Compute writes the variables and the weight. A row that is not on offer gets
// zeros, and so do the fields of one that the data do not list.
func (e *Evaluator) Compute(values []float64, absent uint64) *Undefined {
	for r := range e.RowsOf(values) {
		has := e.Has(values, absent, r) && r != e.Outside
		if !has && (r == e.Outside || !e.Listed(values, absent, r)) {
			for i := range e.Fields {
				if f := &e.Fields[i]; f.PerRow {
					values[f.At(r)] = 0
				}
			}
		}
		e.load(values, r)
		for k := range e.Outputs {
			switch o := &e.Outputs[k]; {
			case !o.PerRow && r > 0:
			case o.PerRow && (!has || !e.gives(o, r)):
				for c := range max(1, len(o.Categories)-1) {
					values[o.At(r)+c*o.ColumnStride] = 0
				}
			default:
				if x := o.expr.Eval(e.x); !e.write(values, o, r, x) {
					return e.blame(o.Formula, o, r, x)
				}
			}
		}
	}
	return nil
}

// gives is false for a category in a row that has no column for it. A number there is read as 0.
func (e *Evaluator) gives(o *Output, row int) bool {
	return o.Categories == nil || o.Title != "" || len(o.Fields) == 0 || e.Reads(&e.Fields[o.Fields[0]], row)
}

// write reports whether x is a value that the output can take.
func (e *Evaluator) write(values []float64, o *Output, row int, x float64) bool {
	if o.Categories == nil {
		_, isText := expr.HashOf(x)
		if isText || !(math.Abs(x) <= MaxValue) || o == e.Weight && x < 0 {
			return false
		}
		values[o.At(row)] = x
		return true
	}
	category := slices.Index(o.Categories, x)
	for c := 1; c < len(o.Categories); c++ {
		at := o.At(row) + (c-1)*o.ColumnStride
		if values[at] = 0; c == category {
			values[at] = 1
		}
	}
	return category >= 0
}

// Slopes calls add with each output that moves with a field in a row, and its derivative in that field.
func (e *Evaluator) Slopes(values []float64, field, row int, add func(o *Output, slope float64)) {
	e.load(values, row)
	for k := range e.Outputs {
		o := &e.Outputs[k]
		if o.Categories != nil || o == e.Weight || o.PerRow && row == e.Outside || !slices.Contains(o.Fields, field) {
			continue
		}
		// The root of 0 has no finite slope. Its elasticity there is 0.
		if slope := o.expr.Slope(e.x, firstField+field); slope != 0 && !math.IsNaN(slope-slope) {
			add(o, slope)
		}
	}
}
