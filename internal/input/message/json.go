package message

import (
	"bytes"
	"math"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// Each method that walks takes the position of a value's first byte, and returns
// the position after its last, or failed.

func skipSpace(data []byte, i int) int {
	for i < len(data) && data[i] <= ' ' && (data[i] == ' ' || data[i] == '\n' || data[i] == '\t' || data[i] == '\r') {
		i++
	}
	return i
}

// byteAt returns 0 past the end.
func byteAt(data []byte, i int) byte {
	if uint(i) < uint(len(data)) {
		return data[i]
	}
	return 0
}

func (w *walker) endJSON(i int) *model.Rejection {
	switch {
	case i != failed:
		if i = skipSpace(w.data, i); i < len(w.data) {
			return fields.Reject(model.Malformed, "the JSON object is followed by %s; send one event in each message or line", fields.Quote(w.data[i:]))
		}
		return nil
	case w.wanted == "":
		return tooDeep()
	case len(bytes.TrimSpace(w.data[w.at:])) == 0 || !bytes.ContainsAny(w.data[w.at:], "}"):
		return fields.Reject(model.Malformed, "the JSON is cut short after %d bytes; send the whole object", len(w.data))
	}
	return fields.Reject(model.Malformed, "the JSON needs %s at byte %d, and has %s; write it with a JSON library", w.wanted, w.at+1, fields.Quote(w.data[w.at:]))
}

func (d *Decoder) jsonObject(i int, names *fields.Names, depth int) int {
	if depth > MaxDepth {
		return d.fail(i, "")
	}
	data := d.data
	if i = skipSpace(data, i+1); byteAt(data, i) == '}' {
		return i + 1
	}
	for position := 0; ; position++ {
		var f *fields.Field
		if position < len(names.Last) {
			f = names.Last[position]
		}
		if f != nil && f.Plain && byteAt(data, i+len(f.Name)+1) == '"' && data[i] == '"' && string(data[i+1:i+1+len(f.Name)]) == f.Name {
			i += len(f.Name) + 2
		} else {
			var name []byte
			if name, i = d.jsonString(i); i == failed {
				return failed
			}
			f = d.find(names, name)
			remember(names, position, f)
		}
		if i = skipSpace(data, i); byteAt(data, i) != ':' {
			return d.fail(i, "a colon")
		}
		if i = d.jsonField(skipSpace(data, i+1), f, depth); i == failed {
			return failed
		}
		switch i = skipSpace(data, i); byteAt(data, i) {
		case ',':
			i = skipSpace(data, i+1)
		case '}':
			return i + 1
		default:
			return d.fail(i, "a comma or }")
		}
	}
}

func (d *Decoder) jsonField(i int, f *fields.Field, depth int) int {
	v := &d.element
	switch c := byteAt(d.data, i); {
	case f == nil:
		return d.jsonValue(i, v, depth)
	case c == '[' && f.Role == fields.List:
		d.list, d.listDepth = i, depth
		return d.jsonValue(i, v, depth)
	case c == '[' && f.Rows != nil && depth < MaxDepth:
		if end := d.jsonNumbers(i, f.Rows); end != failed {
			return end
		}
		n := 0
		end := d.jsonEach(i, depth+1, func(_ []byte, i int) int {
			n++
			return d.jsonValue(i, v, depth+1)
		})
		if end != failed {
			d.array(f, skipSpace(d.data, i+1), n, (*walker).jsonValue, func(data []byte, i int) int { return skipSpace(data, skipSpace(data, i)+1) })
		}
		return end
	case c == '{' && f.Members != nil:
		d.b.ByName(f.Members.Closed)
		return d.jsonObject(i, f.Members, depth+1)
	case (c == '-' || c-'0' <= 9) && len(f.Cells) == 1:
		if x, n := decimal.Scan(d.data[i:], '.'); n > 0 {
			if c := f.Cells[0]; !c.In.Put(c.Row, x) {
				d.b.Number(c, x, d.data[i:i+n])
			}
			return i + n
		}
	}
	if i = d.jsonValue(i, v, depth); i != failed {
		d.giveField(f, v)
	}
	return i
}

// jsonNumbers reads an array that has a number for each row, and fails quietly on any other.
func (d *Decoder) jsonNumbers(i int, in *fields.Input) int {
	data, values := d.data, in.Vacant()
	for r := range values {
		if r > 0 && byteAt(data, i) != ',' {
			return failed
		}
		i = skipSpace(data, i+1)
		x, n := decimal.Scan(data[i:], '.')
		if n == 0 {
			return failed
		}
		values[r], i = x, skipSpace(data, i+n)
	}
	if byteAt(data, i) != ']' {
		return failed
	}
	in.Filled()
	return i + 1
}

// jsonEach calls visit, which walks a value, for each member of an object or,
// with no name, of an array. The name is valid until the value is read.
func (w *walker) jsonEach(i, depth int, visit func(name []byte, i int) int) int {
	if depth > MaxDepth {
		return w.fail(i, "")
	}
	data := w.data
	closer := data[i] + 2 // ] and } each lie two after their opener
	if i = skipSpace(data, i+1); byteAt(data, i) == closer {
		return i + 1
	}
	for {
		var name []byte
		if closer == '}' {
			if name, i = w.jsonString(i); i == failed {
				return failed
			}
			if i = skipSpace(data, i); byteAt(data, i) != ':' {
				return w.fail(i, "a colon")
			}
			i = skipSpace(data, i+1)
		}
		if i = visit(name, i); i == failed {
			return failed
		}
		switch i = skipSpace(data, i); byteAt(data, i) {
		case ',':
			i = skipSpace(data, i+1)
		case closer:
			return i + 1
		default:
			return w.fail(i, "a comma or a closing bracket")
		}
	}
}

// words holds JSON's literals, and those that Python adds to them.
var words = [...]scalar{
	{Null, 0, textNull}, {Boolean, 1, textTrue}, {Boolean, 0, textFalse},
	{Number, math.NaN(), []byte("NaN")}, {Number, math.Inf(1), []byte("Infinity")}, {Number, math.Inf(-1), []byte("-Infinity")},
}

// jsonValue reads any value inside a container at the given depth.
func (w *walker) jsonValue(i int, v *scalar, depth int) int {
	switch c := byteAt(w.data, i); c {
	case '"':
		v.kind = Text
		v.text, i = w.jsonString(i)
		return i
	case '[', '{':
		i = w.jsonEach(i, depth+1, func(_ []byte, i int) int { return w.jsonValue(i, v, depth+1) })
		*v = scalar{kind: Other, text: anArray}
		if c == '{' {
			v.text = anObject
		}
		return i
	}
	rest := w.data[i:]
	if x, n := decimal.Scan(rest, '.'); n > 0 {
		*v = scalar{Number, x, rest[:n]}
		return i + n
	}
	for _, word := range &words {
		if bytes.HasPrefix(rest, word.text) {
			*v = word
			return i + len(word.text)
		}
	}
	return w.fail(i, "a value")
}

// jsonString returns a string's text, which is valid until the next is read.
func (w *walker) jsonString(i int) ([]byte, int) {
	data := w.data
	if byteAt(data, i) != '"' {
		return nil, w.fail(i, "a name in double quotes")
	}
	for j := i + 1; j < len(data); j++ {
		if c := data[j]; c == '"' {
			return data[i+1 : j], j + 1
		} else if c == '\\' || c < ' ' {
			break
		}
	}
	return w.unescape(i + 1)
}

func (w *walker) unescape(i int) ([]byte, int) {
	data, text := w.data, w.scratch[:0]
	for ; i < len(data) && data[i] >= ' '; i++ {
		c := data[i]
		if c == '"' {
			w.scratch = text
			return text, i + 1
		}
		if c != '\\' {
			text = append(text, c)
			continue
		}
		if c = escapes[byteAt(data, i+1)]; c != 0 {
			text = append(text, c)
			i++
			continue
		}
		r := unicodeEscape(data[i:])
		if r < 0 {
			return nil, w.fail(i, "a valid escape")
		}
		i += 5
		if pair := utf16.DecodeRune(r, unicodeEscape(data[i+1:])); pair != utf8.RuneError {
			r, i = pair, i+6
		}
		text = utf8.AppendRune(text, r)
	}
	return nil, w.fail(i, "a closing quote")
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// unicodeEscape reads the \u00e9 at the start of b, or returns -1.
func unicodeEscape(b []byte) (r rune) {
	if len(b) < 6 || b[0] != '\\' || b[1] != 'u' {
		return -1
	}
	for _, c := range b[2:6] {
		switch {
		case c-'0' <= 9:
			r = r<<4 | rune(c-'0')
		case (c|0x20)-'a' <= 5:
			r = r<<4 | rune((c|0x20)-'a'+10)
		default:
			return -1
		}
	}
	return r
}

// IsJSONObject reports whether data holds one JSON object and nothing else.
func IsJSONObject(data []byte) bool {
	w, i := walker{data: data}, skipSpace(data, 0)
	if byteAt(data, i) != '{' {
		return false
	}
	i = w.jsonValue(i, new(scalar), 0)
	return i != failed && skipSpace(data, i) == len(data)
}
