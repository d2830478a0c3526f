package message

import (
	"encoding/binary"
	"math"
	"strconv"
	"time"

	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// family is what a msgpack value's first byte says it is.
type family uint8

const (
	invalid family = iota
	constant
	unsigned
	signed
	float
	text
	extension
	array
	mapping
)

// code describes a first byte.
type code struct {
	family family
	width  uint8 // the bytes that follow it and hold a length
	size   uint8 // the rest of the length, in bytes or in members
}

var codes = func() (t [256]code) {
	for c := range 256 {
		switch c := byte(c); {
		case c <= msgpcode.PosFixedNumHigh:
			t[c].family = unsigned
		case c >= msgpcode.NegFixedNumLow:
			t[c].family = signed
		case msgpcode.IsFixedMap(c):
			t[c] = code{mapping, 0, c & msgpcode.FixedMapMask}
		case msgpcode.IsFixedArray(c):
			t[c] = code{array, 0, c & msgpcode.FixedArrayMask}
		case msgpcode.IsFixedString(c):
			t[c] = code{text, 0, c & msgpcode.FixedStrMask}
		}
	}
	for k := range byte(4) {
		t[msgpcode.Uint8+k], t[msgpcode.Int8+k] = code{unsigned, 0, 1 << k}, code{signed, 0, 1 << k}
	}
	for k := range byte(3) {
		t[msgpcode.Str8+k], t[msgpcode.Bin8+k], t[msgpcode.Ext8+k] = code{text, 1 << k, 0}, code{text, 1 << k, 0}, code{extension, 1 << k, 1}
	}
	for k := range byte(5) {
		t[msgpcode.FixExt1+k] = code{extension, 0, 1 + 1<<k}
	}
	for k := range byte(2) {
		t[msgpcode.Float+k], t[msgpcode.Array16+k], t[msgpcode.Map16+k] = code{float, 0, 4 << k}, code{array, 2 << k, 0}, code{mapping, 2 << k, 0}
	}
	t[msgpcode.Nil].family, t[msgpcode.True].family, t[msgpcode.False].family = constant, constant, constant
	return t
}()

// IsMap reports whether a msgpack map starts with c.
func IsMap(c byte) bool { return codes[c].family == mapping }

const moreBytes = "more bytes"

// header reads a value's first bytes. n counts its bytes, elements or pairs,
// which start at next, and is known to be no more than the bytes left.
func (w *walker) header(i int) (f family, n, next int) {
	if i >= len(w.data) {
		return invalid, 0, w.fail(i, moreBytes)
	}
	c := codes[w.data[i]]
	next = i + 1 + int(c.width)
	length := uint64(c.size)
	if c.width > 0 && next <= len(w.data) {
		length += bigEndian(w.data[i+1 : next])
	}
	switch {
	case c.family == invalid:
		return invalid, 0, w.fail(i, "a valid type")
	case next > len(w.data) || length > uint64(len(w.data)-next):
		return invalid, 0, w.fail(i, moreBytes)
	}
	return c.family, int(length), next
}

func bigEndian(b []byte) (u uint64) {
	for _, c := range b {
		u = u<<8 | uint64(c)
	}
	return u
}

func (w *walker) endMsgpack(i int) *model.Rejection {
	switch {
	case i == len(w.data):
		return nil
	case i != failed:
		return fields.Reject(model.Malformed, "the msgpack map is followed by %d more bytes; send one event in each message", len(w.data)-i)
	case w.wanted == "":
		return tooDeep()
	case w.wanted == moreBytes:
		return fields.Reject(model.Malformed, "the msgpack is cut short: the value at byte %d runs past the end, at %d; send the whole map", w.at+1, len(w.data))
	}
	return fields.Reject(model.Malformed, "the msgpack needs %s at byte %d; write it with a msgpack library", w.wanted, w.at+1)
}

func (d *Decoder) msgpackMap(i int, names *fields.Names, depth int) int {
	if depth > MaxDepth {
		return d.fail(i, "")
	}
	data := d.data
	_, n, i := d.header(i)
	for position := 0; position < n && i != failed; position++ {
		var f *fields.Field
		if position < len(names.Last) {
			f = names.Last[position]
		}
		if f != nil && len(f.Name) < 32 && i+len(f.Name) < len(data) && data[i] == msgpcode.FixedStrLow|byte(len(f.Name)) && string(data[i+1:i+1+len(f.Name)]) == f.Name {
			i += 1 + len(f.Name)
		} else {
			if i = d.msgpackValue(i, &d.element, depth); i == failed {
				break
			}
			f = d.find(names, d.textOf(&d.element))
			remember(names, position, f)
		}
		i = d.msgpackField(i, f, depth)
	}
	return i
}

func (d *Decoder) msgpackField(i int, f *fields.Field, depth int) int {
	v, data := &d.element, d.data
	switch c := byteAt(data, i); {
	case f == nil:
		return d.msgpackValue(i, v, depth)
	case c == msgpcode.Double && len(f.Cells) == 1 && i+9 <= len(data):
		if c := f.Cells[0]; c.In.Put(c.Row, math.Float64frombits(binary.BigEndian.Uint64(data[i+1:]))) {
			return i + 9
		}
	case msgpcode.IsFixedString(c) && len(f.Cells) == 1:
		if c, end := f.Cells[0], i+1+int(c&msgpcode.FixedStrMask); end <= len(data) && c.In.PutLabel(c.Row, data[i+1:end]) {
			return end
		}
	case codes[c].family == array && f.Role == fields.List:
		d.list, d.listDepth = i, depth
		return d.msgpackValue(i, v, depth)
	case codes[c].family == array && f.Rows != nil && depth < MaxDepth:
		n, first := int(codes[c].size), i+1
		if codes[c].width > 0 {
			if _, n, first = d.header(i); first == failed {
				return failed
			}
		}
		if end := d.msgpackNumbers(first, n, f.Rows); end != failed {
			return end
		}
		end := d.msgpackValue(i, v, depth)
		if end != failed {
			d.array(f, first, n, (*walker).msgpackValue, func(_ []byte, i int) int { return i })
		}
		return end
	case codes[c].family == mapping && f.Members != nil:
		d.b.ByName(f.Members.Closed)
		return d.msgpackMap(i, f.Members, depth+1)
	}
	if i = d.msgpackValue(i, v, depth); i != failed {
		d.giveField(f, v)
	}
	return i
}

// msgpackNumbers reads an array's n elements if they are a number for each row,
// and otherwise fails quietly.
func (d *Decoder) msgpackNumbers(i, n int, in *fields.Input) int {
	data, values := d.data, in.Vacant()
	if n == 0 || n != len(values) {
		return failed
	}
	for r := range values {
		if rest := data[i:]; len(rest) >= 9 && rest[0] == msgpcode.Double {
			values[r] = math.Float64frombits(binary.BigEndian.Uint64(rest[1:]))
			i += 9
			continue
		}
		if i = d.msgpackValue(i, &d.element, MaxDepth); i == failed || d.element.kind != Number {
			return failed
		}
		values[r] = d.element.x
	}
	in.Filled()
	return i
}

// msgpackValue reads any value inside a container at the given depth.
func (w *walker) msgpackValue(at int, v *scalar, depth int) int {
	f, n, i := w.header(at)
	if i == failed {
		return failed
	}
	if f == array || f == mapping {
		i = w.msgpackEach(at, depth+1, func(_ []byte, i int) int { return w.msgpackValue(i, v, depth+1) })
		*v = scalar{kind: Other, text: anArray}
		if f == mapping {
			v.text = anObject
		}
		return i
	}
	body := w.data[i : i+n]
	switch f {
	case text:
		*v = scalar{kind: Text, text: body}
	case extension:
		*v = w.extension(body)
	case constant:
		*v = words[0]
		if w.data[at] != msgpcode.Nil {
			*v = words[1+msgpcode.True-w.data[at]]
		}
	case float:
		*v = scalar{kind: Number, x: math.Float64frombits(bigEndian(body))}
		if n == 4 {
			v.x = float64(math.Float32frombits(binary.BigEndian.Uint32(body)))
		}
	default:
		if n == 0 {
			body = w.data[at:i]
		}
		w.integer(v, body, f == signed)
	}
	return i + n
}

// extension reads a timestamp, the one extension that the format itself defines, as RFC 3339.
func (w *walker) extension(body []byte) scalar {
	const timestamp, secondBits = 0xff, 34
	var seconds, nanoseconds uint64
	switch data := body[1:]; {
	case body[0] == timestamp && (len(data) == 4 || len(data) == 8):
		seconds, nanoseconds = bigEndian(data)&(1<<secondBits-1), bigEndian(data)>>secondBits
	case body[0] == timestamp && len(data) == 12:
		seconds, nanoseconds = bigEndian(data[4:]), bigEndian(data[:4])
	default:
		return scalar{kind: Other, text: anExtension}
	}
	w.scratch = time.Unix(int64(seconds), int64(nanoseconds)).UTC().AppendFormat(w.scratch[:0], time.RFC3339Nano)
	return scalar{kind: Text, text: w.scratch}
}

// integer keeps the text of one too large for a float to tell from its neighbours.
func (w *walker) integer(v *scalar, body []byte, isSigned bool) {
	u, unused := bigEndian(body), 64-8*len(body)
	negative := isSigned && body[0] >= 0x80
	if negative {
		u = uint64(-(int64(u<<unused) >> unused))
	}
	*v = scalar{kind: Number, x: float64(u)}
	w.scratch = w.scratch[:0]
	if negative {
		v.x, w.scratch = -v.x, append(w.scratch, '-')
	}
	if u >= 1<<53 {
		w.scratch = strconv.AppendUint(w.scratch, u, 10)
		v.text = w.scratch
	}
}

// msgpackEach is jsonEach for a map or an array.
func (w *walker) msgpackEach(i, depth int, visit func(name []byte, i int) int) int {
	if depth > MaxDepth {
		return w.fail(i, "")
	}
	f, n, i := w.header(i)
	for ; n > 0 && i != failed; n-- {
		var name []byte
		if f == mapping {
			if i = w.msgpackValue(i, &w.key, depth); i == failed {
				break
			}
			name = w.textOf(&w.key)
		}
		i = visit(name, i)
	}
	return i
}

// MsgpackSize returns the length of the msgpack value at the start of data,
// however deep. It is 0 if data ends too soon, and -1 if the value is broken or
// declares more than the largest message.
func MsgpackSize(data []byte) int {
	i := 0
	for left := uint64(1); left > 0; left-- {
		if i >= len(data) {
			return 0
		}
		if c := data[i]; c == msgpcode.Double {
			i += 9
			continue
		} else if msgpcode.IsFixedString(c) {
			i += 1 + int(c&msgpcode.FixedStrMask)
			continue
		} else if msgpcode.IsFixedArray(c) {
			i, left = i+1, left+uint64(c&msgpcode.FixedArrayMask)
			continue
		}
		c := codes[data[i]]
		n := uint64(c.size)
		if i += 1 + int(c.width); i > len(data) {
			return 0
		}
		if n += bigEndian(data[i-int(c.width) : i]); c.family == invalid || n > MaxSize {
			return -1
		}
		switch c.family {
		case array:
			left += n
		case mapping:
			left += 2 * n
		default:
			i += int(n)
		}
	}
	if i > len(data) {
		return 0
	}
	return i
}

// MsgpackOpening returns the first key of the map at the start of data, and where
// it ends. The key is nil if there is no map, or if the key is not text.
func MsgpackOpening(data []byte) (key []byte, end int) {
	if len(data) == 0 || !IsMap(data[0]) {
		return nil, 0
	}
	w := walker{data: data}
	f, n, i := w.header(1 + int(codes[data[0]].width))
	if f != text || n == 0 || data[i] < ' ' {
		return nil, 0
	}
	return data[i : i+n], i + n
}

// MsgpackArrayHeader returns the length of the array's header at the start of
// data, or 0 if there is none.
func MsgpackArrayHeader(data []byte) int {
	if c := codes[byteAt(data, 0)]; c.family == array && int(c.width) < len(data) {
		return 1 + int(c.width)
	}
	return 0
}
