package record

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// Writer builds one record. Its zero value writes msgpack. It appends by hand,
// since a list's length is often known only at its end, and msgpack's own
// encoder cannot go back to fill it in.
type Writer struct {
	// Row makes it write single values as the cells of a line of CSV.
	Row bool
	// Terse leaves the fields that are not read out of an object.
	Terse bool

	buf     []byte
	values  int         // in the innermost open list or object
	open    []container // those around it
	cells   []int       // where each cell of a row starts
	scratch []byte
}

type container struct{ lengthAt, valuesBefore int }

// Reset starts a record.
func (w *Writer) Reset() { w.buf, w.open, w.cells, w.values = w.buf[:0], w.open[:0], w.cells[:0], 0 }

// Bytes returns the record, which is valid until Reset.
func (w *Writer) Bytes() []byte { return w.buf }

// Full reports whether the record is past [MaxSize]. Whatever loops over its input must ask.
func (w *Writer) Full() bool { return len(w.buf) > MaxSize }

// Cell returns one of a row's cells, as it was written.
func (w *Writer) Cell(i int) []byte {
	if i+1 < len(w.cells) {
		return w.buf[w.cells[i] : w.cells[i+1]-len(",")]
	}
	return w.buf[w.cells[i]:]
}

// next starts a value.
func (w *Writer) next() {
	if w.values++; w.Row {
		if w.values > 1 {
			w.buf = append(w.buf, ',')
		}
		w.cells = append(w.cells, len(w.buf))
	}
}

// Object starts keys and values, up to End. In a row it can only be the record itself.
func (w *Writer) Object() { w.begin(msgpcode.Map32) }

// List starts values, up to End.
func (w *Writer) List() { w.begin(msgpcode.Array32) }

func (w *Writer) begin(code byte) {
	if !w.Row {
		w.open = append(w.open, container{len(w.buf) + 1, w.values + 1})
		w.buf, w.values = append(w.buf, code, 0, 0, 0, 0), 0
	}
}

// End closes the innermost list or object.
func (w *Writer) End() {
	if !w.Row {
		c := w.open[len(w.open)-1]
		binary.BigEndian.PutUint32(w.buf[c.lengthAt:], uint32(w.values))
		w.open, w.values = w.open[:len(w.open)-1], c.valuesBefore
	}
}

// Key names the next value of an object.
func (w *Writer) Key(name string) {
	if !w.Row {
		w.buf = append(appendTextHeader(w.buf, len(name)), name...)
	}
}

// Unread stands in place of the key and the value of a field that was not selected.
func (w *Writer) Unread(name string) {
	if w.Row || !w.Terse {
		w.Key(name)
		w.Null()
	}
}

// AsKey makes the value that was just written the name of the next.
func (w *Writer) AsKey() { w.values-- }

func appendTextHeader(dst []byte, length int) []byte {
	if length <= int(msgpcode.FixedStrMask) {
		return append(dst, msgpcode.FixedStrLow|byte(length))
	}
	return binary.BigEndian.AppendUint32(append(dst, msgpcode.Str32), uint32(length))
}

// Null writes that there is no value.
func (w *Writer) Null() {
	if w.next(); !w.Row {
		w.buf = append(w.buf, msgpcode.Nil)
	}
}

// Bool writes a flag.
func (w *Writer) Bool(truth bool) {
	switch w.next(); {
	case w.Row:
		w.buf = strconv.AppendBool(w.buf, truth)
	case truth:
		w.buf = append(w.buf, msgpcode.True)
	default:
		w.buf = append(w.buf, msgpcode.False)
	}
}

// Int writes a whole number with all its digits, as an id needs.
func (w *Writer) Int(n int64) {
	switch w.next(); {
	case w.Row:
		w.buf = strconv.AppendInt(w.buf, n, 10)
	case n >= 0 && n <= int64(msgpcode.PosFixedNumHigh):
		w.buf = append(w.buf, byte(n))
	default:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, msgpcode.Int64), uint64(n))
	}
}

// Uint is Int for an unsigned number.
func (w *Writer) Uint(n uint64) {
	if w.next(); w.Row {
		w.buf = strconv.AppendUint(w.buf, n, 10)
	} else {
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, msgpcode.Uint64), n)
	}
}

// Float writes a number so that it reads back bit for bit.
func (w *Writer) Float(x float64) {
	// Between these, as in JSON, there is no exponent, so that an id kept as a float reads as its digits.
	const smallest, largest = 1e-6, 1e21
	switch w.next(); {
	case !w.Row:
		w.buf = binary.BigEndian.AppendUint64(append(w.buf, msgpcode.Double), math.Float64bits(x))
	case math.Abs(x) >= smallest && math.Abs(x) < largest:
		w.buf = strconv.AppendFloat(w.buf, x, 'f', -1, 64)
	default:
		w.buf = strconv.AppendFloat(w.buf, x, 'g', -1, 64)
	}
}

// Text writes text. In a row, its line ends become spaces, so that a line's number is its row's.
func (w *Writer) Text(text []byte) {
	switch w.next(); {
	case !w.Row:
		w.buf = append(appendTextHeader(w.buf, len(text)), text...)
	case !bytes.ContainsAny(text, ",\"\r\n"):
		w.buf = append(w.buf, text...)
	default:
		w.buf = append(w.buf, '"')
		for _, c := range text {
			switch c {
			case '"':
				w.buf = append(w.buf, c)
			case '\r', '\n':
				c = ' '
			}
			w.buf = append(w.buf, c)
		}
		w.buf = append(w.buf, '"')
	}
}

// String is Text for a string.
func (w *Writer) String(text string) { w.spelled(append(w.scratch[:0], text...)) }

// spelled writes text that was appended to the scratch buffer.
func (w *Writer) spelled(text []byte) {
	w.scratch = text
	w.Text(text)
}
