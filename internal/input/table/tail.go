package table

import (
	"bytes"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

// tail guards the very last cell of a file that has no final line end. Many
// whole files end so, and so does one cut inside a number; only the column's
// other values can tell them apart.
type tail struct {
	recent [512]struct {
		length uint8
		text   [31]byte
	}
	count int
}

// check remembers a row's last cell or, if the row is open, judges it.
func (t *tail) check(row *Row, column string) {
	cell := textenc.Trim(row.Cells[len(row.Cells)-1])
	if !row.Open {
		r := &t.recent[t.count%len(t.recent)]
		r.length = uint8(copy(r.text[:], cell))
		t.count++
		return
	}
	if !bytes.HasSuffix(row.Raw, cell) { // a quote or a space closes it
		return
	}
	n := min(t.count, len(t.recent))
	var same, extended, asShort int
	for _, r := range t.recent[:n] {
		switch text := r.text[:r.length]; {
		case bytes.Equal(text, cell):
			same++
		case bytes.HasPrefix(text, cell):
			extended++
		}
		if text := r.text[:r.length]; digits(text) <= digits(cell) && string(text) != "0" {
			asShort++
		}
	}
	switch {
	case digits(cell) == 0 && extended == 0: // a word that starts no other
	case same == 0 && (extended >= 10 || n >= 20 && asShort == 0):
		row.Rejection = fields.Reject(model.Malformed, "the file ends without a line end, and %q is %s, which looks cut short beside the values above it; if it is whole, add a line end", column, fields.Quote(cell))
	case same == 0 || extended > 0:
		row.Note = fmt.Sprintf("the file ends without a line end, so its last value, %s in %q, may be cut short; it was read as it stands", fields.Quote(cell), column)
	}
}

func digits(text []byte) (n int) {
	for _, c := range text {
		if c-'0' <= 9 {
			n++
		}
	}
	return n
}
