package fields

import (
	"bytes"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/moment"
	"github.com/sauss-stream/sauss-stream/internal/input/person"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// event is what a builder knows of the event in hand, beside its inputs' values.
type event struct {
	listed    bool   // the alternatives on offer were listed,
	offered   uint64 // and these are they
	allFlags  bool   // every alternative needs a flag
	withdrawn uint64 // rows known to be absent
	long      bool
	cluster   []byte
	faults    []fault
	strays    []fault // the texts that fields of formulas could not take
	quoted    []byte  // what the faults quote
	scratch   []byte
}

// Reset starts an event.
func (b *Builder) Reset() {
	for _, in := range b.Inputs {
		in.seen, in.null, in.odd = 0, 0, 0
	}
	for _, in := range b.carried {
		in.texts = in.texts[:len(in.values)]
	}
	if b.strays = b.strays[:0]; b.wording != nil || b.deferred != nil {
		b.resetRows()
	}
	b.listed, b.allFlags, b.long, b.withdrawn = false, false, false, 0
	b.faults, b.quoted, b.cluster = b.faults[:0], b.quoted[:0], b.cluster[:0]
}

// Put is the fast path of [Builder.Number], which must be called if it returns false.
func (in *Input) Put(row int, x float64) bool {
	if (in.direct&^in.seen)>>(row&63)&1 == 0 {
		return false
	}
	in.seen |= 1 << (row & 63)
	in.values[row] = x
	return true
}

// PutLabel is the fast path of [Builder.Text], which must be called if it returns false.
func (in *Input) PutLabel(row int, text []byte) bool {
	if in.Kind != Label || in.codes != nil || (in.reads&^in.seen)>>(row&63)&1 == 0 {
		return false
	}
	i := in.Labels.quickly(text)
	if i >= 0 {
		in.seen |= 1 << (row & 63)
		in.values[row] = float64(i)
	}
	return i >= 0
}

// Vacant returns the places of all an input's rows if each takes any number and
// none has been given, and otherwise nil. Filled must follow once they all are.
func (in *Input) Vacant() []float64 {
	if in.seen != 0 || !in.allDirect {
		return nil
	}
	return in.values
}

// Filled marks the places from [Input.Vacant] as given.
func (in *Input) Filled() { in.seen = in.direct }

// Number gives a cell a number, with its text if it was written as one.
func (b *Builder) Number(c Cell, x float64, text []byte) {
	in := c.In
	if in.Put(c.Row, x) {
		return
	}
	if in.codes != nil && in.codes.hasNumber(x) {
		b.Null(c)
		return
	}
	switch in.Kind {
	case Number:
		b.set(c, x)
		return
	case Moment:
		if millis, ok := moment.FromNumber(x); ok {
			b.set(c, float64(millis))
			return
		}
	case Truth:
		if x == 0 || x == 1 {
			b.set(c, math.Abs(x))
			return
		}
	case Label:
		i, ok := in.Labels.exact[string(text)]
		if !ok {
			i = in.Labels.findNumber(x)
		}
		if i >= 0 {
			b.set(c, float64(i))
			return
		}
	}
	if text == nil {
		b.scratch = strconv.AppendFloat(b.scratch[:0], x, 'f', -1, 64)
		text = b.scratch
	}
	if in.Kind == Text || in.Kind == Identity || in.Kind == Label && in.Labels.Find(text) >= 0 {
		b.Text(c, text)
		return
	}
	b.fault(c, unreadable, text)
}

// Text gives a cell text, which may spell a number, a flag or no value.
func (b *Builder) Text(c Cell, text []byte) {
	if c.In.texts != nil {
		c.In.carry(c.Row, text)
		return
	}
	if c.In.codes != nil && c.In.codes.has(text) {
		b.Null(c)
		return
	}
	if x, ok := c.In.read(text); ok {
		b.set(c, x)
		return
	}
	switch text = textenc.Trim(text); {
	case c.In.field != nil && b.textOfField(c, text):
	case IsMissing(text) || IsNaN(text) && (c.In == b.Outcome && c.In.PerRow || c.In.Kind >= Text || c.In.field != nil || b.Spec.MissingMeansUnavailable):
		b.Null(c)
	case c.In == b.Cluster:
		text = Identifier(text)
		if c.In.seen != 0 && !bytes.Equal(text, b.cluster) {
			b.fault(c, repeated, nil)
		}
		c.In.seen, b.cluster = 1, append(b.cluster[:0], text...)
	case b.choice && c.In.PerRow && c.In.Kind == Number && formula.IsOneOf(text, NotOffered):
		b.Null(c)
		b.withdrawn |= 1 << c.Row
	case c.In.field != nil:
		b.Null(c)
		b.noteText(c, text)
		c.In.odd |= 1 << c.Row
	default:
		b.fault(c, unreadable, text)
	}
}

// read returns the value that text stands for.
func (in *Input) read(text []byte) (x float64, ok bool) {
	switch in.Kind {
	case Label:
		i := in.Labels.Find(text)
		return float64(i), i >= 0
	case Truth:
		truth, ok := Flag(text)
		return float64(bit(truth)), ok
	case Number:
		text = textenc.Trim(text)
		if x, ok := decimal.Plain(text); ok {
			return x, true
		}
		truth, ok := formula.TruthWord(text)
		return float64(bit(truth)), ok
	case Identity:
		text = textenc.Trim(text)
		return float64(person.Of(Identifier(text))), !IsMissing(text) && !IsNaN(text)
	case Moment:
		millis, ok := moment.Read(textenc.Trim(text))
		return float64(millis), ok
	}
	return 0, false
}

// Identifier returns a case's or a cluster's trimmed text without the ".0" that
// a whole number gets in a column of floats.
func Identifier(text []byte) []byte {
	n := len(text)
	if n < 3 || text[n-1] != '0' || text[n-2] != '.' && text[n-2] != ',' || slices.ContainsFunc(text[:n-2], func(c byte) bool { return c-'0' > 9 }) {
		return text
	}
	return text[:n-2]
}

// Null says that a cell has no value.
func (b *Builder) Null(c Cell) {
	in, row := c.In, uint64(1)<<c.Row
	if (in.seen&^in.null)&row != 0 && in.texts == nil {
		b.fault(c, repeated, nil)
	}
	in.seen |= row
	in.null |= row
}

func (b *Builder) set(c Cell, x float64) {
	in, row := c.In, uint64(1)<<c.Row
	switch {
	case in.reads&row == 0:
	case in.Kind == Number && in.Need&row == 0 && in != b.Label: // the outside option
		if x != 0 {
			b.fault(c, outsideValue, nil)
		}
	case in.seen&row == 0:
		in.seen |= row
		in.values[c.Row] = x
	case in.Kind == Moment && b.long: // a case's rows may be written one after another
	case in.null&row != 0 || in.values[c.Row] != x:
		b.fault(c, repeated, nil)
	}
}

// Misfit says that a cell got something that is no single value, such as "an array".
func (b *Builder) Misfit(c Cell, what string) { b.fault(c, misfit, []byte(what)) }

// Refuse says that a cell's text cannot be read, for the reason and with the
// remedy that why gives, starting with a comma or a semicolon.
func (b *Builder) Refuse(c Cell, text []byte, why string) {
	b.fault(c, refused, []byte(Quote(text)+why))
}

// Single notes that a field for an array or an object got a single value.
func (b *Builder) Single(in *Input) { b.fault(Cell{in, 0}, single, nil) }

// Unknown notes that the object of a [Names.Closed] input has a member that is no row.
func (b *Builder) Unknown(in *Input, name []byte) { b.fault(Cell{in, 0}, unknownRow, name) }

// ByName notes that the object of a [Names.Closed] input has begun.
func (b *Builder) ByName(in *Input) { b.allFlags = b.allFlags || in == b.Availability }

// Slots says which rows the n values of an array belong to, as [Bits] yields
// them. If n cannot be right it notes the fault and returns 0.
func (b *Builder) Slots(in *Input, n int) uint64 {
	switch {
	case n == len(b.rows):
		return b.all
	case n == bits.OnesCount64(b.all&^b.outside):
		return b.all &^ b.outside
	}
	b.scratch = strconv.AppendInt(b.scratch[:0], int64(n), 10)
	b.fault(Cell{in, 0}, wrongLength, b.scratch)
	return 0
}

// Offer adds the alternative that text names to a list of those on offer.
func (b *Builder) Offer(list uint64, text []byte) uint64 {
	r := b.offers.Find(text)
	if r < 0 {
		b.Unknown(b.Availability, text)
		return list
	}
	if list>>r&1 == 1 {
		b.fault(Cell{b.Availability, r}, listedTwice, text)
	}
	return list | 1<<r
}

// List gives the whole list of the alternatives on offer.
func (b *Builder) List(list uint64) {
	if b.listed && list != b.offered {
		b.fault(Cell{b.Availability, 0}, twoLists, nil)
	}
	b.listed, b.offered = true, list
}

// ListText is [Builder.List] for one text, such as "car;bus" or `["car","bus"]`.
func (b *Builder) ListText(text []byte) {
	text = textenc.Trim(text)
	// A lone 1 or yes more likely flags something than names an alternative.
	if _, isFlag := Flag(text); isFlag {
		b.fault(Cell{b.Availability, 0}, notAList, text)
		return
	}
	if r := b.offers.Find(text); r >= 0 {
		b.List(1 << r)
		return
	}
	if IsMissing(text) {
		return
	}
	separators := ",;|"
	if !bytes.ContainsAny(text, separators) {
		separators = " "
	}
	var list uint64
	for text = bytes.Trim(text, "[]{}"); len(text) > 0; {
		end := bytes.IndexAny(text, separators)
		if end < 0 {
			end = len(text)
		}
		if name := bytes.Trim(text[:end], ` "'`); len(name) > 0 {
			list = b.Offer(list, name)
		}
		text = text[min(end+1, len(text)):]
	}
	b.List(list)
}

// Outside returns the outside option's row, or -1.
func (b *Builder) Outside() int {
	if b.Unlabelled {
		return b.plan.Outside
	}
	return bits.Len64(b.outside) - 1
}

// ClusterText returns the event's cluster, which is valid until Reset.
func (b *Builder) ClusterText() []byte { return b.cluster }
