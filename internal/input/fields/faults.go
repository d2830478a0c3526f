package fields

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
	"github.com/sauss-stream/sauss-stream/model"
)

// fault is something wrong with a value. It is put into words only if it
// matters, which it does not in a row that turns out to be absent.
type fault struct {
	cell     Cell
	problem  problem
	from, to int // in quoted
}

type problem uint8

const (
	unreadable problem = iota
	refused
	misfit
	repeated
	outsideValue
	// The rest are of a whole input, and not of one row.
	single
	wrongLength
	unknownRow
	listedTwice
	twoLists
	notAList
)

// longestQuote is the most bytes of a user's text that a message repeats.
const longestQuote = 60

// Reject returns a rejection with a formatted message.
func Reject(reason model.Reason, format string, args ...any) *model.Rejection {
	return &model.Rejection{Reason: reason, Message: fmt.Sprintf(format, args...)}
}

// Quote returns a user's text in quotes, shortened, and safe to print.
func Quote(text []byte) string {
	if len(text) <= longestQuote {
		return strconv.Quote(string(textenc.AppendUTF8(nil, text)))
	}
	return fmt.Sprintf("%.*q...", longestQuote/2, textenc.AppendUTF8(nil, text[:min(len(text), 4*longestQuote)]))
}

func (b *Builder) fault(c Cell, p problem, text []byte) {
	if p < single && c.In.reads>>c.Row&1 == 0 || c.In.texts != nil {
		return
	}
	c.In.odd |= 1 << c.Row
	// One fault of a row is enough, and so is one of each kind for a whole input.
	if slices.ContainsFunc(b.faults, func(f fault) bool {
		return p >= single && f.problem == p && f.cell.In == c.In ||
			p < single && f.problem < single && f.cell.Row == c.Row && b.excusable(f.cell) == b.excusable(c)
	}) {
		return
	}
	b.faults = append(b.faults, b.quote(c, p, text))
}

// quote returns a fault that keeps as much of its text as a message could need.
func (b *Builder) quote(c Cell, p problem, text []byte) fault {
	from := len(b.quoted)
	b.quoted = append(b.quoted, text[:min(len(text), 400)]...)
	return fault{c, p, from, len(b.quoted)}
}

// excusable reports whether the cell is of no concern if its row is absent.
func (b *Builder) excusable(c Cell) bool {
	return c.In.PerRow && c.In != b.Outcome && c.In != b.Availability && (b.choice || b.Outcome != nil)
}

func (b *Builder) firstFault(absent uint64) *model.Rejection {
	for _, f := range b.faults {
		in := f.cell.In
		switch {
		case f.problem < single && b.excusable(f.cell) && absent>>f.cell.Row&1 == 1:
		case f.problem == single && (b.lacking(in, absent) == 0 || in.seen != 0): // an unrelated field of the same name
		default:
			reason := model.BadValue
			if in == b.Outcome {
				reason = model.BadOutcome
			}
			return &model.Rejection{Reason: reason, Message: b.describe(f)}
		}
	}
	return nil
}

// name quotes a cell's name as the user would look for it.
func (b *Builder) name(c Cell) string {
	switch {
	case b.Unlabelled && c.In.PerRow:
		return fmt.Sprintf("%q of %s", c.In.Name, b.rowName(b.current))
	case !b.long && c.In.field != nil && !c.In.field.Variable && c.In.Mapped[c.Row] == "" && c.In.given() == 0:
		return strconv.Quote(c.In.Name) // which was most likely sent once, or not at all
	case !b.long || !c.In.PerRow:
		return strconv.Quote(c.Name())
	case c.In.Mapped[c.Row] != "":
		return fmt.Sprintf("%q of %q", c.In.Mapped[c.Row], b.rows[c.Row])
	}
	return fmt.Sprintf("%q of %q", c.In.Name, b.rows[c.Row])
}

// RowKind is "alternative" or "period".
func (b *Builder) RowKind() string {
	if b.choice {
		return "alternative"
	}
	return "period"
}

func (b *Builder) describe(f fault) string {
	in, text, kind := f.cell.In, b.quoted[f.from:f.to], b.RowKind()
	switch f.problem {
	case unreadable:
		return fmt.Sprintf("%s is %s, %s", b.name(f.cell), Quote(text), b.expected(in, text))
	case refused:
		return fmt.Sprintf("%s is %s", b.name(f.cell), text)
	case misfit:
		if b.choice && !in.PerRow && in.isVariable() {
			return fmt.Sprintf("%s is %s; send one value, or list it under generic or specific if it varies by alternative", b.name(f.cell), text)
		}
		return fmt.Sprintf("%s is %s; send one value", b.name(f.cell), text)
	case repeated:
		if b.long && !in.PerRow {
			return fmt.Sprintf("%q differs between the rows of one case; give it one value%s", in.Name, b.ifVariable(in, ", or list it under generic or specific"))
		}
		return fmt.Sprintf("%s is given twice, with different values; send it once", b.name(f.cell))
	case outsideValue:
		return fmt.Sprintf("%s is not 0, and the outside option has no attributes; send 0 or nothing, or remove outside from the model", b.name(f.cell))
	case single:
		remedy := b.ifVariable(in, ", or list it under individual if it is the same for all")
		return fmt.Sprintf("%q is one value, and the model needs one for each %s; send an array of %d or an object by %s%s", in.Name, kind, len(b.rows), kind, remedy)
	case wrongLength:
		return fmt.Sprintf("%q has %s values, and the model has %d %ss; send one for each in the model's order, with null for an absent one", in.Name, text, len(b.rows), kind)
	case unknownRow:
		return fmt.Sprintf("%q names %s, which is not one of the model's %ss; %s", in.Name, Quote(text), kind, b.offers.Hint(text))
	case listedTwice:
		return fmt.Sprintf("%q lists %s twice; name each alternative on offer once, or send true or false for each", in.Name, Quote(text))
	case twoLists:
		return fmt.Sprintf("%q is given twice, with different values; send it once", in.Name)
	}
	return fmt.Sprintf("%q is %s; make it a list of the alternatives on offer, or rename it if it means something else", in.Name, Quote(text))
}

func (b *Builder) ifVariable(in *Input, remedy string) string {
	if b.choice && in.isVariable() {
		return remedy
	}
	return ""
}

// isVariable reports whether the model file lists the input itself as a variable.
func (in *Input) isVariable() bool {
	return in.variable.Name != "" || in.field != nil && in.field.Variable
}

// expected says why text is no value of in, and what to do.
func (b *Builder) expected(in *Input, text []byte) string {
	switch {
	case in == b.Outcome && b.Spec.Rank != "":
		return "which is not a place; send 1 for the best, 2 for the next, and nothing for an alternative without a place"
	case in.field != nil && in.field.Declared:
		return fmt.Sprintf("which is not one of its categories; %s", hintOr(nearest.Hint(string(text), in.field.Categories), "add it under categories"))
	case in == b.Outcome && b.choice:
		return fmt.Sprintf("which is not an alternative; %s", hintOr(in.Labels.Hint(text), "add it under alternatives or choice_values"))
	case in == b.Outcome && in.Kind == Label:
		return fmt.Sprintf("which is not a level; %s", hintOr(in.Labels.Hint(text), "add it under levels"))
	case in.Kind == Label:
		return fmt.Sprintf("which is not one of its categories; %s", hintOr(in.Labels.Hint(text), "add it under categories"))
	case in.Kind == Moment:
		return "which is not a time; write it as in 2026-03-01T08:30:00Z or 2026-03-01, or as Unix seconds or milliseconds"
	case in.Kind == Truth && in == b.Outcome:
		return "which is not a flag; send 1 or 0, true or false, or yes or no, or list its two values under levels"
	case in.Kind == Truth:
		return "which is not a flag; send 1 or 0, true or false, or yes or no"
	case in == b.Outcome || IsNaN(text) || formula.IsOneOf(text, "inf", "-inf", "+inf", "infinity", "-infinity"):
		return "which is not a finite number; send one"
	case slices.ContainsFunc(text, func(c byte) bool { return c-'0' <= 9 }):
		return "which is not a number; write it as in 1234.5, without units or other signs"
	case !in.isVariable():
		return "which is not a number; send one, or list the text under missing if it means no value"
	}
	return "which is not a number; send one, or list its values under categories"
}

func hintOr(hint, remedy string) string {
	if hint[len(hint)-1] == '?' {
		return hint + " If not, " + remedy
	}
	return hint + ", or " + remedy
}

func (b *Builder) firstLack(absent uint64) *model.Rejection {
	// A missing outcome or flag goes first, as it may be why other values seem to be needed.
	for i := len(b.variables); i < len(b.Inputs); i++ {
		in := b.Inputs[i]
		// What unlabelled offers lack was seen as each was read.
		if rows := b.lacking(in, absent); rows != 0 && in.Kind < Identity && in.texts == nil && (!b.Unlabelled || in == b.Cluster) {
			return b.missing(in, rows)
		}
	}
	for _, in := range b.variables {
		if in.Need&^in.given() == 0 || in.field != nil {
			continue
		}
		if rows := b.lacking(in, absent); rows != 0 {
			return b.missing(in, rows)
		}
	}
	return nil
}

func (b *Builder) missing(in *Input, rows uint64) *model.Rejection {
	c := Cell{in, bits.TrailingZeros64(rows)}
	state := "is missing"
	if in.null>>c.Row&1 == 1 {
		if state = "has no value"; in.codes != nil {
			state += ", or a code listed under missing"
		}
	}
	switch {
	case in == b.Cluster:
		return Reject(model.MissingField, "%q %s; every event needs its cluster", in.Name, state)
	case b.Unlabelled && in == b.Availability:
		return Reject(model.MissingField, "%s has no value; send 1 if it was on offer and 0 if not", b.name(c))
	case b.Unlabelled && in.PerRow:
		return Reject(model.MissingField, "%s has no value; fill it in, or set missing_means_unavailable: true if that offer could not be chosen", b.name(c))
	case in.field != nil && !in.field.Variable && in.given() == 0 && in.Mapped[c.Row] == "":
		return Reject(model.MissingField, "%q %s; send it with every event", in.Name, state)
	case in == b.Outcome && in.PerRow && in.seen != 0:
		return Reject(model.MissingField, "%q has no value in any period; send at least one", in.Name)
	case in == b.Availability && in.null>>c.Row&1 == 0 && b.allFlags:
		return Reject(model.MissingField, "%q leaves out %q; give every alternative true or false", in.Name, b.rows[c.Row])
	case in == b.Availability:
		return Reject(model.MissingField, "%s %s; send 1 if %q was on offer and 0 if not", b.name(c), state, b.rows[c.Row])
	case !in.PerRow:
		return Reject(model.MissingField, "%q %s; send it with every event", in.Name, state)
	case in.seen == 0 && in.Mapped[c.Row] == "" && !b.long:
		return Reject(model.MissingField, "%q is missing; send an array of %d, an object by %s, or fields such as %q", in.Name, len(b.rows), b.RowKind(), c.Name())
	case !b.choice:
		return Reject(model.MissingField, "%s %s; send it, or send no outcome for that period", b.name(c), state)
	case b.long:
		return Reject(model.MissingField, "%s %s; fill it in, or remove the row if that alternative was not on offer%s", b.name(c), state, b.orUnavailable(c))
	}
	return Reject(model.MissingField, "%s %s; send it, or, if %q was not on offer, say so in %q or with a flag named under availability%s",
		b.name(c), state, b.rows[c.Row], b.Availability.Name, b.orUnavailable(c))
}

// orUnavailable gives the other remedies for a value that an alternative lacks.
func (b *Builder) orUnavailable(c Cell) string {
	if b.Spec.MissingMeansUnavailable {
		return ""
	}
	return fmt.Sprintf(". If a missing value always means that, set missing_means_unavailable: true; if %q never has one, make it the outside option, or list only the others under columns", b.rows[c.Row])
}

func (b *Builder) nothingPresent() *model.Rejection {
	if b.choice {
		return Reject(model.BadOutcome, "no alternative is on offer; mark at least the chosen one as available")
	}
	return Reject(model.MissingField, "no period has all its values; send at least one")
}
