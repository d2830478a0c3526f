// Package message reads and writes one event as a JSON object or a msgpack map.
//
// Both formats are walked by hand, straight into the event: the libraries'
// generic decoding allocates for every value, and is many times slower (see the
// benchmarks).
package message

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// The limits on a message.
const (
	MaxSize  = 1 << 20
	MaxDepth = 32
)

// failed is returned in place of a position when a walk cannot go on.
const failed = -1

// Decoder reads messages. It is not safe for concurrent use.
type Decoder struct {
	b *fields.Builder
	// loose is true in a second walk, which forgives the spelling of names. A
	// first walk sets strangers if it met a name that such a walk could match.
	loose, strangers bool
	element          scalar
	// list is where the list of rows starts, or 0, and listDepth the depth of the object that holds it.
	list, listDepth int
	label           []byte // of the row in hand
	wording         fields.Wording
	walker
}

// walker is what both formats need to step over a message and to say where it is broken.
type walker struct {
	data    []byte
	scratch []byte
	key     scalar
	at      int    // where the walk failed,
	wanted  string // and for lack of what; empty if it went too deep
}

func (w *walker) fail(at int, wanted string) int {
	w.at, w.wanted = at, wanted
	return failed
}

// NewDecoder returns a decoder that fills b's events.
func NewDecoder(b *fields.Builder) *Decoder {
	return &Decoder{b: b, wording: fields.Wording{Whole: func() string { return strconv.Quote(b.RowsField()) }}}
}

// Decode overwrites e with the event in data, or says why there is none.
func (d *Decoder) Decode(data []byte, e *model.Event) *model.Rejection {
	if r := d.walk(data); r != nil {
		return r
	}
	return d.b.Finish(e)
}

// Explain sets the fields found in data beside those wanted.
func (d *Decoder) Explain(data []byte) string {
	var names []string
	if r := d.walk(data); r != nil {
		d.b.Reset()
		return "  the message starts " + fields.Quote(data) + "\n" + fields.Compare(d.b.Wants(d.b.Seen, true), nil, "fields")
	}
	values, _ := Flatten(data)
	for _, v := range values {
		if v.Index <= 0 {
			names = append(names, cmp.Or(v.Member, v.Name))
		}
	}
	return fields.Compare(d.b.Wants(d.b.Seen, true), names, "fields")
}

func (d *Decoder) walk(data []byte) *model.Rejection {
	start, packed, r := begin(data)
	if r != nil {
		return r
	}
	d.data, d.strangers = data, false
	for d.loose = false; ; d.loose = true {
		d.b.Reset()
		if d.list = 0; packed {
			r = d.endMsgpack(d.msgpackMap(0, d.b.Top, 1))
		} else {
			r = d.endJSON(d.jsonObject(start, d.b.Top, 1))
		}
		if r == nil && d.list > 0 {
			d.readRows(packed)
		}
		if r != nil || d.loose || !d.strangers || d.b.Complete() {
			d.data = nil
			return r
		}
	}
}

// begin tells JSON from msgpack, and returns where the object or map starts.
func begin(data []byte) (start int, packed bool, r *model.Rejection) {
	switch {
	case len(data) > MaxSize:
		return 0, false, fields.Reject(model.TooLarge, "the message is over the limit of 1 MiB; leave out the fields that the model does not use")
	case len(data) == 0:
		return 0, false, fields.Reject(model.Malformed, "the message is empty; send a JSON object or a msgpack map")
	case data[0] == '{':
		return 0, false, nil
	case IsMap(data[0]):
		return 0, true, nil
	case data[0] == 0 && len(data) >= 5:
		return 0, false, fields.Reject(model.RegistryFrame, "the message starts with a Schema Registry frame (schema %d), as Avro, Protobuf and JSON Schema serializers write; send plain JSON or msgpack",
			binary.BigEndian.Uint32(data[1:]))
	}
	if bytes.HasPrefix(data, []byte(textenc.Mark)) {
		start = len(textenc.Mark)
	}
	if start = skipSpace(data, start); start < len(data) && data[start] == '{' {
		return start, false, nil
	}
	remedy := "send one event in each"
	if bytes.HasPrefix(data[start:], []byte(`"{`)) {
		remedy = "it is JSON inside a string, so encode it only once"
	}
	return 0, false, fields.Reject(model.Malformed, "the message is not a JSON object or a msgpack map, but starts %s; %s", fields.Quote(data), remedy)
}

// find returns the field with a name, or nil.
func (d *Decoder) find(names *fields.Names, name []byte) *fields.Field {
	if f := names.Exact(name); f != nil {
		return f
	}
	if !d.loose && names.Closed == nil {
		d.strangers = true
		return nil
	}
	f := names.Loose(name)
	if f == nil && names.Closed != nil {
		d.b.Unknown(names.Closed, name)
	}
	return f
}

// remember notes the field at a position in an object, if it was spelled exactly.
func remember(names *fields.Names, position int, f *fields.Field) {
	const longest = 4096
	if position < len(names.Last) {
		names.Last[position] = f
	} else if position < longest {
		names.Last = append(names.Last, f)
	}
}

// scalar is a value that is neither an array nor an object.
type scalar struct {
	kind Kind
	x    float64
	text []byte // nil for a number that was not written as text
}

// Kind is the type of a single value.
type Kind uint8

// The kinds of value. A boolean is the text "true" or "false".
const (
	Null Kind = iota
	Number
	Text
	Boolean
	Other // nested, binary, or one of msgpack's extensions
)

func (d *Decoder) give(c fields.Cell, v *scalar) {
	switch v.kind {
	case Null:
		d.b.Null(c)
	case Number:
		d.b.Number(c, v.x, v.text)
	case Other:
		d.b.Misfit(c, string(v.text))
	default:
		if !c.In.PutLabel(c.Row, v.text) {
			d.b.Text(c, v.text)
		}
	}
}

// giveField gives a field one value, or what stands for an array or an object
// that the field cannot take.
func (d *Decoder) giveField(f *fields.Field, v *scalar) {
	for _, c := range f.Cells {
		d.give(c, v)
	}
	switch {
	case f.Role != 0 && v.kind != Null:
		d.giveRole(f, v)
	case len(f.Cells) > 0 || v.kind == Null:
	case f.Offers:
		d.b.ListText(d.textOf(v))
	case f.Rows != nil:
		d.b.Single(f.Rows)
	}
}

// reader reads the value at a position, at some depth, and returns where it ends.
type reader func(w *walker, i int, v *scalar, depth int) int

// array gives a field the n values of an array that is known to be well formed.
// They start at i, and next steps from the end of one to the start of another.
func (d *Decoder) array(f *fields.Field, i, n int, read reader, next func(data []byte, i int) int) {
	v := &d.element
	if f.Offers {
		if n > 0 {
			read(&d.walker, i, v, 0)
		}
		if n == 0 || v.kind != Boolean {
			var list uint64
			for range n {
				i = next(d.data, read(&d.walker, i, v, 0))
				list = d.b.Offer(list, d.textOf(v))
			}
			d.b.List(list)
			return
		}
	}
	for row := range fields.Bits(d.b.Slots(f.Rows, n)) {
		i = next(d.data, read(&d.walker, i, v, 0))
		d.give(fields.Cell{In: f.Rows, Row: row}, v)
	}
}

// textOf returns v as text, which is valid until the next value is read.
func (w *walker) textOf(v *scalar) []byte {
	if v.kind == Number && v.text == nil {
		w.scratch = strconv.AppendFloat(w.scratch[:0], v.x, 'f', -1, 64)
		return w.scratch
	}
	return v.text
}

var (
	textTrue, textFalse, textNull  = []byte("true"), []byte("false"), []byte("null")
	anArray, anObject, anExtension = []byte("an array"), []byte("an object"), []byte("a msgpack extension")
)

func tooDeep() *model.Rejection {
	return fields.Reject(model.TooLarge, "the message nests deeper than the limit of %d; leave out the fields that the model does not use", MaxDepth)
}
