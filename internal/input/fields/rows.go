package fields

import (
	"cmp"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// An event can come as rows: a long table's case, or a message's list of objects.
// Its reader calls BeginRows, then BeginRow and EndRow round the values of each,
// and EndRows.
//
// Unlabelled offers have no fixed rows to hold their values. Each is read into the
// one row that the builder then has, and EndRow moves it to the event's grid.

// The fields that unlabelled offers are read from and written to if the model names none.
const defaultRows, defaultCase = "rows", "case"

// Wording is what messages about an event's rows say that depends on where they came from.
type Wording struct {
	// Whole names the event, as in `id "7"`.
	Whole func() string
	// IfTwice and IfUnmarked end the remedies for a row that comes twice, and for no chosen row.
	IfTwice, IfUnmarked string
}

// Dropped is the row of an alternative that the model does not list, and that `offered` removes.
const Dropped = -1

// listing is what a builder knows of the rows of the event in hand.
type listing struct {
	wording *Wording
	count   int    // the rows begun, but for dropped ones
	present uint64 // a bit for each named row among them
	current int    // the event's row that is being read
	label   float64
	// chosen is the row that was marked, or -1. If a dropped row was, strayChoice is its label.
	chosen      int
	strayChoice float64
	blanks      bool // a row had no flag
	marked      bool // the row in hand had one
	// deferred is the event's rejection, unless the event is skipped.
	deferred *model.Rejection

	// Of unlabelled offers.
	grid, labels []float64
	shared       []sharedValue // by input
	lacks        bool          // an offer did not mention a field
}

// sharedValue is what a message said of an input outside its rows.
type sharedValue struct {
	seen, null, odd uint64
	value           float64
	text            string
}

func (l *listing) resetRows() {
	l.wording, l.count, l.present, l.current, l.chosen, l.strayChoice = nil, 0, 0, 0, -1, math.NaN()
	l.blanks, l.deferred, l.lacks, l.grid, l.labels = false, nil, false, l.grid[:0], l.labels[:0]
}

// RowsField is the name of a message's list of objects, or is empty if the model reads none.
func (b *Builder) RowsField() string {
	if b.Unlabelled {
		return cmp.Or(b.Spec.Rows, defaultRows)
	}
	return b.Spec.Rows
}

// CaseField is the model's case, or is empty if the model reads no long table.
func (b *Builder) CaseField() string {
	if b.Unlabelled {
		return cmp.Or(b.Spec.Case, defaultCase)
	}
	return b.Spec.Case
}

// LabelField is the field by which a named row is known, or is empty if it is known by its position.
func (b *Builder) LabelField() string {
	if b.Unlabelled {
		return ""
	}
	return b.Spec.Alternative + b.Spec.Period
}

// RowCells yields the cells that a row fills, each with the field that holds it.
// The choice is not among them: it goes to [Builder.Mark].
func (b *Builder) RowCells(row int) iter.Seq2[string, Cell] {
	return func(yield func(string, Cell) bool) {
		for _, in := range b.Inputs {
			c := Cell{In: in}
			if in.PerRow {
				c.Row = row
			}
			if (in != b.Outcome || b.Spec.Choice == "") && in.reads>>c.Row&1 == 1 && !yield(cmp.Or(in.Mapped[c.Row], in.Name), c) {
				return
			}
		}
	}
}

// nameRowFields fills InRow and InRowLabel, and adds the list to Top.
func (b *Builder) nameRowFields() {
	name := func(names *Names, name string, edit func(*Field)) {
		f := names.field(name)
		edit(f)
		names.nest(name, f)
	}
	name(b.Top, b.RowsField(), func(f *Field) { f.Role = List })
	for r := range b.Rows.Len() + 1 {
		names := newNames()
		if r < b.Rows.Len() {
			for field, c := range b.RowCells(r) {
				name(names, field, func(f *Field) { f.Cells = append(f.Cells, c) })
			}
		}
		if b.Outcome != nil && b.Spec.Choice != "" {
			name(names, b.Spec.Choice, func(f *Field) { f.Role = Mark })
		}
		b.inRow = append(b.inRow, names)
	}
	if label := b.LabelField(); label != "" {
		b.InRowLabel = newNames()
		name(b.InRowLabel, label, func(f *Field) { f.Role = RowLabel })
	}
}

// InRow holds the fields of the object for a row from [Builder.BeginRow].
func (b *Builder) InRow(row int) *Names {
	if row == Dropped {
		row = len(b.inRow) - 1
	}
	return b.inRow[row]
}

// BeginRows starts the rows of the event in hand. The values that they share come before.
func (b *Builder) BeginRows(w *Wording) {
	if b.long, b.wording = true, w; !b.Unlabelled {
		return
	}
	b.shared = b.shared[:0]
	for _, in := range b.Inputs {
		s := sharedValue{in.seen, in.null, in.odd, in.values[0], ""}
		if in.texts != nil && in.seen != 0 {
			s.text = in.texts[0]
		}
		b.shared = append(b.shared, s)
	}
	if b.plan.Outside >= 0 {
		b.addOffer(b.texts.Value([]byte(b.Spec.Outside)))
	}
}

// BeginRow starts the row with a label, which is not read if there is no [Builder.LabelField].
// It returns the row whose cells take its values, or [Dropped].
func (b *Builder) BeginRow(label []byte) (row int, r *model.Rejection) {
	b.marked = false
	switch {
	case b.Unlabelled:
		return 0, b.beginOffer()
	case b.LabelField() == "" && b.count == len(b.rows):
		return 0, Reject(model.Malformed, "%s has more rows than the model's %d alternatives; remove the extra ones%s, or write alternatives: any", b.wording.Whole(), len(b.rows), b.wording.IfTwice)
	case b.LabelField() == "":
		row = b.count
	default:
		row = b.Rows.Find(label)
	}
	if b.current = row; row < 0 {
		if b.label = b.texts.Value(label); b.plan != nil && b.evaluator.Excludes(b.label) {
			return Dropped, nil
		}
		return 0, Reject(model.BadValue, "%q is %s, which is not one of the model's %ss; %s%s", b.LabelField(), Quote(label), b.RowKind(), b.Rows.Hint(label), b.howToDrop(label))
	}
	if b.present>>row&1 == 1 {
		return 0, Reject(model.Malformed, "%s has two rows for %s; remove one%s", b.wording.Whole(), Quote(label), b.wording.IfTwice)
	}
	b.count, b.present = b.count+1, b.present|1<<row
	return row, nil
}

func (b *Builder) howToDrop(label []byte) string {
	if !b.choice {
		return ""
	}
	return ". To leave such rows out, add offered: alternative != " + Quote(label)
}

func (b *Builder) beginOffer() *model.Rejection {
	if b.count == family.MaxOffers {
		return Reject(model.TooLarge, "%s has more than %d offers, the limit; send the chosen one and those that were seen%s", b.wording.Whole(), family.MaxOffers, b.wording.IfTwice)
	}
	b.count, b.current = b.count+1, len(b.labels)
	for _, in := range b.Inputs {
		if in.PerRow {
			in.seen, in.null, in.odd = 0, 0, 0
		}
	}
	return nil
}

// Mark gives the row in hand its flag, which says whether it was chosen. Its
// rejection is to be passed to [Builder.Defer].
func (b *Builder) Mark(text []byte) *model.Rejection {
	text = textenc.Trim(text)
	chosen, ok := Flag(text)
	switch b.marked = ok; {
	case !ok && (IsMissing(text) || IsNaN(text)):
	case !ok:
		return Reject(model.BadOutcome, "%q is %s, which is not a flag; mark the chosen row with 1, true or yes, and the others with 0, false or no", b.Outcome.Name, Quote(text))
	case !chosen:
	case b.chosen >= 0 || !math.IsNaN(b.strayChoice):
		return Reject(model.BadOutcome, "%q marks both %s and %s as chosen; mark one row of each case", b.Outcome.Name, b.rowName(b.chosen), b.rowName(b.current))
	case b.current == Dropped:
		b.strayChoice = b.label
	default:
		b.chosen = b.current
	}
	return nil
}

// rowName names a row of the event in a message.
func (b *Builder) rowName(row int) string {
	switch {
	case row < 0:
		return "a row that is left out"
	case b.Unlabelled:
		return "offer " + strconv.Itoa(b.plan.Position(row))
	}
	return strconv.Quote(b.rows[row])
}

// Defer notes a fault that does not matter if the event is skipped. r may be nil.
func (b *Builder) Defer(r *model.Rejection) { b.deferred = cmp.Or(b.deferred, r) }

// EndRow ends a row that was begun without a rejection.
func (b *Builder) EndRow() {
	if b.blanks = b.blanks || !b.marked; !b.Unlabelled {
		return
	}
	for i, in := range b.Inputs {
		if s := &b.shared[i]; in.PerRow && in.seen == 0 {
			in.seen, in.null, in.odd, in.values[0] = s.seen, s.null, s.odd, s.value
			if b.lacks = b.lacks || in.Need&^in.seen != 0; in.texts != nil {
				in.texts[0] = s.text
			}
		}
		if in.texts != nil {
			in.texts = append(in.texts, in.texts[0])
		}
	}
	absent := b.absent()
	if b.current != b.chosen {
		absent |= b.valueless()
	}
	if len(b.faults) > 0 {
		b.Defer(b.firstFault(absent))
		b.faults = b.faults[:0]
	}
	if b.Availability.null != 0 {
		b.Defer(b.missing(b.Availability, 1))
	}
	b.withdrawn = 0
	row := b.addOffer(b.Label.at(0))
	for _, in := range b.variables {
		if in.PerRow {
			row[in.field.Offset] = in.at(0)
		}
	}
	if absent != 0 {
		row[b.plan.State.Offset] = formula.Unavailable
	}
}

// addOffer adds a row of zeros to the grid, and returns it.
func (b *Builder) addOffer(label float64) []float64 {
	n := len(b.grid)
	b.grid, b.labels = slices.Grow(b.grid, b.plan.Stride)[:n+b.plan.Stride], append(b.labels, label)
	clear(b.grid[n:])
	return b.grid[n:]
}

// Full reports whether the rows so far are all that an event could have to send.
func (b *Builder) Full() bool { return !b.Unlabelled && b.present|b.outside == b.all }

// Present has a bit for each named row so far.
func (b *Builder) Present() uint64 { return b.present }

// HasChoice reports whether the rows so far have named or marked what was chosen.
func (b *Builder) HasChoice() bool {
	return b.chosen >= 0 || !math.IsNaN(b.strayChoice) || b.Outcome != nil && b.Spec.Choice != "" && b.Outcome.given()|b.Outcome.odd != 0
}

// EndRows ends the event's rows. flagged is false if they had no flags to be marked by.
func (b *Builder) EndRows(flagged bool) {
	if !b.Unlabelled {
		b.withdrawn |= b.all &^ b.present
	}
	if !b.Unlabelled && b.LabelField() == "" && !b.Full() && !b.numbered() {
		b.Defer(Reject(model.Malformed, "%s has rows for %d of the %d alternatives, and nothing says which; name the field that does under alternative, or write alternatives: any",
			b.wording.Whole(), b.count, len(b.rows)))
	}
	if b.Outcome == nil || b.Spec.Choice == "" || !flagged || b.Unlabelled && b.count == 0 {
		return
	}
	outside := b.Outside()
	switch {
	case b.HasChoice():
	case outside >= 0 && b.present>>outside&1 == 0 && !b.blanks:
		b.chosen = outside
	default:
		b.Defer(Reject(model.BadOutcome, "%q marks no row of %s as chosen; mark one%s", b.Outcome.Name, b.wording.Whole(), b.wording.IfUnmarked))
	}
	if b.chosen >= 0 && !b.Unlabelled {
		b.set(Cell{b.Outcome, 0}, float64(b.chosen))
	}
}

// numbered reports whether the alternatives are called by their positions, so that a short case cannot be misread.
func (b *Builder) numbered() bool {
	for r, name := range b.rows {
		if name != strconv.Itoa(r+1) && b.outside>>r&1 == 0 {
			return false
		}
	}
	return true
}
