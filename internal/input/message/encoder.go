package message

import (
	"bytes"
	"encoding/json"
	"math/bits"
	"slices"
	"strconv"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// Encoder writes events as messages: the outcome, each variable as one value or
// an array, and the alternatives on offer. It is not safe for concurrent use.
type Encoder struct {
	b      *fields.Builder
	packed bool
	// Whatever repeats from event to event is encoded once.
	members []member
	context []member
	offers  member
	null    []byte

	buffer bytes.Buffer
	text   []byte
	packer *msgpack.Encoder
}

type member struct {
	in     *fields.Input
	key    []byte
	labels [][]byte
}

// NewEncoder returns an encoder of b's events, as msgpack if packed and otherwise as JSON.
func NewEncoder(b *fields.Builder, packed bool) *Encoder {
	c := &Encoder{b: b, packed: packed}
	c.packer = msgpack.NewEncoder(&c.buffer)
	c.packer.UseCompactInts(true)
	c.null = c.constant(nil)
	for _, in := range append([]*fields.Input{b.Outcome}, b.Variables()...) {
		m := member{in: in, key: c.constant(in.Name)}
		switch in.Kind {
		case fields.Truth:
			m.labels = [][]byte{c.label("0"), c.label("1")}
		case fields.Label:
			for i := range in.Labels.Len() {
				m.labels = append(m.labels, c.label(in.Labels.Name(i)))
			}
		}
		c.members = append(c.members, m)
	}
	for _, in := range b.Context() {
		// A field that is a variable too is written as that.
		if !slices.ContainsFunc(c.members, func(m member) bool { return m.in.Name == in.Name }) {
			c.context = append(c.context, member{in: in, key: c.constant(in.Name)})
		}
	}
	if in := b.Availability; in != nil {
		c.offers = member{in: in, key: c.constant(in.Name)}
		for r := range in.Len() {
			c.offers.labels = append(c.offers.labels, c.constant(b.Offered(r)))
		}
	}
	return c
}

// label encodes a label as a number if that is how it reads.
func (c *Encoder) label(name string) []byte {
	if n, err := strconv.ParseInt(name, 10, 32); err == nil && strconv.FormatInt(n, 10) == name {
		return c.constant(n)
	}
	return c.constant(name)
}

// constant encodes nil, a string or an integer, none of which can fail.
func (c *Encoder) constant(v any) []byte {
	c.buffer.Reset()
	if c.packed {
		_ = c.packer.Encode(v)
		return bytes.Clone(c.buffer.Bytes())
	}
	encoder := json.NewEncoder(&c.buffer)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(v)
	return bytes.Clone(bytes.TrimSpace(c.buffer.Bytes()))
}

// Append appends e to dst.
func (c *Encoder) Append(dst []byte, e *model.Event) []byte {
	c.buffer.Reset()
	members := len(c.members) + len(c.context)
	lists := c.offers.in != nil && e.Absent|c.offers.in.Need != 0
	if lists {
		members++
	}
	c.open('{', members)
	for _, m := range c.members {
		c.key(m.key)
		if m.in.PerRow {
			c.open('[', m.in.Len())
		}
		for r := range m.in.Len() {
			switch x, ok := c.b.Value(fields.Cell{In: m.in, Row: r}, e); {
			case !ok:
				c.value(c.null)
			case m.labels != nil:
				c.value(m.labels[int(x)])
			case c.packed:
				_ = c.packer.EncodeFloat64(x) // a bytes.Buffer takes any write
			default:
				c.value(decimal.Append(c.buffer.AvailableBuffer(), x))
			}
		}
		if m.in.PerRow {
			c.close(']')
		}
	}
	for _, m := range c.context {
		c.key(m.key)
		switch c.text = m.in.AppendContext(c.text[:0], e); {
		case len(c.text) == 0:
			c.value(c.null)
		case c.packed:
			_ = c.packer.EncodeString(string(c.text))
		default:
			c.value(append(append(append(c.buffer.AvailableBuffer(), '"'), c.text...), '"'))
		}
	}
	if lists {
		offered := (1<<len(c.offers.labels) - 1) &^ e.Absent
		c.key(c.offers.key)
		c.open('[', bits.OnesCount64(offered))
		for r := range fields.Bits(offered) {
			c.value(c.offers.labels[r])
		}
		c.close(']')
	}
	if c.close('}'); !c.packed {
		c.buffer.Bytes()[c.buffer.Len()-1] = '\n'
	}
	return append(dst, c.buffer.Bytes()...)
}

// In JSON every value is followed by a comma, which a closing bracket replaces.

func (c *Encoder) open(bracket byte, n int) {
	switch {
	case !c.packed:
		c.buffer.WriteByte(bracket)
	case bracket == '{':
		_ = c.packer.EncodeMapLen(n)
	default:
		_ = c.packer.EncodeArrayLen(n)
	}
}

func (c *Encoder) key(encoded []byte) {
	if c.buffer.Write(encoded); !c.packed {
		c.buffer.WriteByte(':')
	}
}

func (c *Encoder) value(encoded []byte) {
	if c.buffer.Write(encoded); !c.packed {
		c.buffer.WriteByte(',')
	}
}

func (c *Encoder) close(bracket byte) {
	if !c.packed {
		c.buffer.Bytes()[c.buffer.Len()-1] = bracket
		c.buffer.WriteByte(',')
	}
}
