package fields

import (
	"cmp"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/expr"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/model"
)

// A model with formulas reads fields, and makes its variables from them. A field
// that is missing or unreadable is no fault in itself, as `keep` or `offered` may
// leave its event or its row out. It is NaN, and is blamed if a formula needs it.

func (b *Builder) addField(f *formula.Field) {
	in := b.add(f.Name, Number, f.PerRow, b.Spec.Columns[f.Name])
	if in.field, in.reads = f, in.Need; f.PerRow {
		in.Need &^= b.outside
	}
	if !f.Variable || f.Textual {
		in.reads = in.Need
	}
	in.direct, in.allDirect = in.Need, in.Need == b.all
}

// addLabels adds the fields by which an unlabelled offer can be named as the choice.
func (b *Builder) addLabels() {
	b.Outcome = b.add(b.Spec.Choice, Number, false, nil)
	b.Outcome.field, b.Outcome.Need = &formula.Field{Textual: true, Declared: true}, 1
	if b.Spec.Alternative != "" {
		b.Label = b.add(b.Spec.Alternative, Number, true, nil)
		b.Label.field, b.Label.Need = &formula.Field{Textual: true}, 0
	}
}

// textOfField gives a field a text that is no number, and reports whether that was a value of it.
func (b *Builder) textOfField(c Cell, text []byte) bool {
	f := c.In.field
	if !f.Textual && !f.Computed {
		return false
	}
	x := b.texts.Value(text)
	if _, isText := expr.HashOf(x); isText && !(f.Textual && b.plan.Spells(x)) {
		mayBeOutside := c.In == b.Outcome && formula.IsOneOf(text, b.Spec.Outside) && len(text) > 0 // as "none" often is
		if !f.Textual || IsMissing(text) && !mayBeOutside || IsNaN(text) || formula.IsOneOf(text, NotOffered) {
			return false
		}
		if f.Declared {
			b.noteText(c, text)
		}
	}
	b.set(c, x)
	return true
}

// noteText keeps a field's text for the message that may be needed.
func (b *Builder) noteText(c Cell, text []byte) {
	if b.Unlabelled && c.In.PerRow {
		if c.Row = b.current; b.wording == nil {
			c.Row = family.EveryRow
		}
	}
	b.strays = append(b.strays, b.quote(c, unreadable, text))
}

// textAt returns what noteText kept of a field in a row of the event, or nil.
func (b *Builder) textAt(in *Input, row int) []byte {
	for _, f := range b.strays {
		if f.cell.In == in && (f.cell.Row == row || f.cell.Row == family.EveryRow || !in.PerRow) {
			return b.quoted[f.from:f.to]
		}
	}
	return nil
}

// at returns a row's value, or NaN if it has none. in may be nil.
func (in *Input) at(row int) float64 {
	if in == nil || in.given()>>row&1 == 0 {
		return math.NaN()
	}
	return in.values[row]
}

// finishFormulas is Finish for a model with formulas. Even if it skips the event,
// it leaves the fields and the outcome in e, for an encoder.
func (b *Builder) finishFormulas(e *model.Event) *model.Rejection {
	if b.Unlabelled && b.count == 0 {
		return cmp.Or(b.deferred, Reject(model.MissingField, "%q is missing or empty; send a list with an object for each offer", b.RowsField()))
	}
	absent, chosen := b.writeFields(e), b.chosenRow()
	if len(e.Outcome) == 0 {
		return b.conclude(e) // which says what is wrong
	}
	listed := b.all &^ absent
	var skip string
	var undefined *formula.Undefined
	e.Absent, skip, undefined = b.evaluator.Screen(e.Values, absent, chosen)
	r := b.writeOutcome(e, listed, chosen)
	if skip == "" && (b.choice && chosen < 0 && b.excluded() || r == nil && e.Outcome[0] == family.Unranked && b.Spec.Rank != "") {
		skip = formula.ChosenWithheld
	}
	if skip != "" {
		b.writeContext(e)
		return &model.Rejection{Reason: model.Skipped, Message: skip}
	}
	if r = cmp.Or(b.deferred, b.firstFault(e.Absent), b.firstLack(e.Absent), r); r != nil {
		return r
	}
	if undefined == nil {
		undefined = b.evaluator.Compute(e.Values, e.Absent)
	}
	if undefined != nil {
		return b.blame(undefined, e)
	}
	if family.Of(b.model).Design.FirstRow((*family.Event)(e)) < 0 {
		return b.nothingPresent()
	}
	return b.conclude(e)
}

// keptValues is the room that an event keeps however few offers it has. Readers
// reuse thousands of events, and each would otherwise come to hold the largest.
const keptValues = 1024

// writeFields overwrites e's Values with the fields alone, and returns the named rows that the data do not list.
func (b *Builder) writeFields(e *model.Event) (absent uint64) {
	if b.Unlabelled {
		if cap(e.Values) > max(keptValues, 4*len(b.grid)) {
			e.Values = nil
		}
		e.Values = append(e.Values[:0], b.grid...)
	} else {
		e.Values, absent = append(e.Values[:0], b.values...), b.absent()|b.valueless()&^b.outcomeRows()
	}
	for _, in := range b.variables {
		if in.PerRow && b.Unlabelled {
			continue
		}
		for r := range Bits(in.Need) {
			e.Values[in.field.At(r)] = in.at(r)
		}
	}
	for r := range Bits(absent) {
		b.plan.Remove(e.Values, 0, r)
	}
	if f := b.outcomeField; f != nil {
		e.Values[f.Offset] = b.outcomeValue()
	}
	return absent
}

// chosenRow returns the row that was chosen, or -1.
func (b *Builder) chosenRow() int {
	switch {
	case b.Outcome == nil || b.Spec.Choice == "":
		return -1
	case b.Unlabelled && b.chosen < 0 && b.Outcome.given() == 0:
		b.Defer(b.missing(b.Outcome, 1))
		return -1
	case b.Outcome.given() == 0 || b.Unlabelled && b.chosen >= 0:
		return b.chosen
	case !b.Unlabelled:
		return int(b.Outcome.values[0])
	}
	row, named := slices.Index(b.labels, b.Outcome.values[0]), Quote(b.textAt(b.Outcome, 0))
	if b.textAt(b.Outcome, 0) == nil {
		named = string(b.spell(nil, b.Outcome.values[0]))
	}
	switch {
	case b.Label == nil && row < 0:
		b.Defer(Reject(model.BadOutcome, "%q is %s, and the offers have no labels; name the field that holds them under alternative, or flag the chosen offer in its own row", b.Outcome.Name, named))
	case row < 0:
		b.Defer(Reject(model.BadOutcome, "%q is %s, and no offer has that %q; send the chosen offer with the others", b.Outcome.Name, named, b.Label.Name))
	case slices.Contains(b.labels[row+1:], b.labels[row]):
		b.Defer(Reject(model.BadOutcome, "%q is %s, and two offers have that %q; flag the chosen offer in its own row", b.Outcome.Name, named, b.Label.Name))
	}
	return row
}

// outcomeValue returns the outcome as an expression sees it, even if the model does not list it.
func (b *Builder) outcomeValue() float64 {
	in := b.Outcome
	switch {
	case in == nil:
		return math.NaN()
	case in.given() != 0 && in.Kind == Label:
		return b.outcomeValues[int(in.values[0])]
	case in.given() != 0:
		return in.values[0]
	}
	for _, f := range b.faults {
		if f.cell.In == in && f.problem == unreadable {
			return b.texts.Value(b.quoted[f.from:f.to])
		}
	}
	return b.strayChoice
}

// excluded reports whether the choice is an alternative that the model does not list, and `offered` removes.
func (b *Builder) excluded() bool {
	if b.Unlabelled || b.Spec.Choice == "" {
		return false
	}
	x := b.outcomeValue()
	return !math.IsNaN(x) && b.evaluator.Excludes(x)
}

// blame puts a formula's failure into words, as a fault of a field where it is one.
func (b *Builder) blame(u *formula.Undefined, e *model.Event) *model.Rejection {
	field := u.Field
	if field < 0 && u.Title == "" && len(u.Fields) > 0 {
		field = u.Fields[0]
	}
	if k := slices.IndexFunc(b.variables, func(in *Input) bool { return field >= 0 && in.field == &b.plan.Fields[field] }); k >= 0 {
		c, needs := Cell{In: b.variables[k]}, ""
		if b.current = u.Row; c.In.PerRow && !b.Unlabelled {
			c.Row = u.Row
		}
		if u.Title != "" {
			needs = ". It is needed for " + u.Title
		}
		if text := b.textAt(c.In, u.Row); text != nil {
			return Reject(model.BadValue, "%s is %s, %s%s", b.name(c), Quote(text), b.expected(c.In, text), needs)
		}
		if u.Field >= 0 {
			r := b.missing(c.In, 1<<c.Row)
			r.Message += needs
			return r
		}
	}
	where, reason := "", model.BadValue
	if slices.ContainsFunc(u.Fields, func(i int) bool { return b.plan.Fields[i].PerRow }) {
		where = " for " + b.rowName(u.Row)
	}
	if _, isText := expr.HashOf(u.Value); !isText && math.Abs(u.Value) > family.MaxValue && !math.IsInf(u.Value, 0) {
		reason = model.Outlier
	}
	return &model.Rejection{Reason: reason, Message: b.plan.Explain(u, e.Values, where)}
}
