package avro

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

var errShort = errors.New("a value runs past the end of the data")

// Decode writes the one record that data holds.
func (s *Schema) Decode(data []byte, w *record.Writer) error {
	d := decoder{data: data, w: w}
	if d.value(s.root, nil, 0); d.err == nil && len(d.data) > 0 {
		return fmt.Errorf("%d bytes are left after the record", len(d.data))
	}
	return d.err
}

// decoder walks one record. After a fault it has no data left, and every loop ends.
type decoder struct {
	data  []byte
	w     *record.Writer
	steps int
	err   error
}

func (d *decoder) fail(err error) {
	if d.data = nil; d.err == nil {
		d.err = err
	}
}

func (d *decoder) long() int64 {
	n, length := binary.Varint(d.data)
	if length <= 0 {
		d.fail(errShort)
		return 0
	}
	d.data = d.data[length:]
	return n
}

// take returns the next n bytes, or nil.
func (d *decoder) take(n int64) []byte {
	if n < 0 || n > int64(len(d.data)) {
		d.fail(errShort)
		return nil
	}
	b := d.data[:n]
	d.data = d.data[n:]
	return b
}

// index reads the position of a union's branch or an enum's symbol, among n.
func (d *decoder) index(n int) (int64, bool) {
	i := d.long()
	if i < 0 || i >= int64(n) {
		d.fail(fmt.Errorf("a union or an enum of %d has no member %d", n, i))
	}
	return i, d.err == nil
}

// block reads the number of items in the next block of an array or a map, which is 0 after the last.
func (d *decoder) block() int64 {
	n := d.long()
	if n < 0 { // the block's size in bytes follows
		d.long()
		if n = -n; n < 0 {
			d.fail(errShort)
		}
	}
	return n
}

// enter reports whether to go on to a value. It counts them, since some take no bytes.
func (d *decoder) enter(depth int) bool {
	if d.steps++; d.steps > record.MaxSize || depth > record.MaxDepth || d.w.Full() {
		d.fail(record.ErrTooLarge)
	}
	return d.err == nil
}

// value writes a value, or as much of it as is picked.
func (d *decoder) value(n *node, p *pick, depth int) {
	if !d.enter(depth) {
		return
	}
	switch w := d.w; n.kind {
	case null:
		w.Null()
	case boolean:
		if b := d.take(1); d.err == nil && b[0] <= 1 {
			w.Bool(b[0] == 1)
		} else {
			d.fail(errors.New("a boolean is neither 0 nor 1"))
		}
	case integer:
		n.writeInteger(w, d.long())
	case float:
		if b := d.take(4); d.err == nil {
			w.Float(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))))
		}
	case double:
		if b := d.take(8); d.err == nil {
			w.Float(math.Float64frombits(binary.LittleEndian.Uint64(b)))
		}
	case text:
		w.Text(d.take(d.long()))
	case blob:
		n.writeBytes(w, d.take(d.long()))
	case fixed:
		if b := d.take(int64(n.size)); d.err == nil {
			n.writeBytes(w, b)
		}
	case enum:
		if i, ok := d.index(len(n.symbols)); ok {
			w.String(n.symbols[i])
		}
	case union:
		if i, ok := d.index(len(n.branches)); ok {
			d.value(n.branches[i], p, depth+1)
		}
	case array:
		w.List()
		for left := d.block(); left > 0 && d.err == nil; left = d.after(left) {
			d.value(n.element, p, depth+1)
		}
		w.End()
	case mapping:
		w.Object()
		for left := d.block(); left > 0 && d.err == nil; left = d.after(left) {
			w.Text(d.take(d.long()))
			w.AsKey()
			d.value(n.element, nil, depth+1)
		}
		w.End()
	case object:
		w.Object()
		d.fields(n, p, depth)
		w.End()
	}
}

// after returns the items left once one more has been read, going on to the next block if need be.
func (d *decoder) after(left int64) int64 {
	if left > 1 {
		return left - 1
	}
	return d.block()
}

func (d *decoder) fields(n *node, p *pick, depth int) {
	picks := p.of(n)
	for i := 0; i < len(n.fields) && d.err == nil; i++ {
		f, start := &n.fields[i], d.data
		for _, name := range f.names {
			var within *pick
			if d.data = start; picks != nil {
				within, picks = picks[0], picks[1:]
			}
			if within == unneeded {
				d.skip(f.value, depth+1)
				d.w.Unread(name)
			} else {
				d.w.Key(name)
				d.value(f.value, within, depth+1)
			}
		}
	}
}

// skip steps over a value.
func (d *decoder) skip(n *node, depth int) {
	if !d.enter(depth) {
		return
	}
	switch n.kind {
	case boolean:
		d.take(1)
	case integer, enum:
		d.long()
	case float:
		d.take(4)
	case double:
		d.take(8)
	case text, blob:
		d.take(d.long())
	case fixed:
		d.take(int64(n.size))
	case union:
		if i, ok := d.index(len(n.branches)); ok {
			d.skip(n.branches[i], depth+1)
		}
	case array, mapping:
		for left := d.block(); left > 0 && d.err == nil; left = d.after(left) {
			if n.kind == mapping {
				d.take(d.long())
			}
			d.skip(n.element, depth+1)
		}
	case object:
		for i := range n.fields {
			d.skip(n.fields[i].value, depth+1)
		}
	}
}

func (n *node) writeInteger(w *record.Writer, x int64) {
	switch n.meaning {
	case date:
		w.Date(x)
	case clock:
		w.Clock(time.Duration(x) * n.unit)
	case timestamp:
		w.Timestamp(x, n.unit)
	default:
		w.Int(x)
	}
}

func (n *node) writeBytes(w *record.Writer, b []byte) {
	switch n.meaning {
	case decimal:
		w.Decimal(b, n.scale)
	case uuid:
		w.UUID(b)
	default:
		w.Binary(b)
	}
}
