package message

import (
	"bytes"
	"encoding/json"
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
	// Unlabelled offers are a list of objects, each with these members.
	list   []byte
	inRows []member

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
	flags := [][]byte{c.constant(false), c.constant(true)}
	for _, in := range append([]*fields.Input{b.Outcome}, b.Variables()...) {
		m := member{in: in, key: c.constant(in.Name)}
		switch {
		case in == b.Outcome && b.Unlabelled:
			m.labels = flags
		case in.Kind == fields.Truth:
			m.labels = [][]byte{c.label("0"), c.label("1")}
		case in.Kind == fields.Label:
			for i := range in.Labels.Len() {
				m.labels = append(m.labels, c.label(in.Labels.Name(i)))
			}
		}
		if b.Unlabelled && (in.PerRow || in == b.Outcome) {
			c.inRows = append(c.inRows, m)
		} else {
			c.members = append(c.members, m)
		}
	}
	for _, in := range b.Context() {
		// A field that is a variable too is written as that.
		if !slices.ContainsFunc(c.members, func(m member) bool { return m.in.Name == in.Name }) {
			c.context = append(c.context, member{in: in, key: c.constant(in.Name)})
		}
	}
	if in := b.Availability; b.Unlabelled {
		c.list, c.inRows = c.constant(b.RowsField()), append(c.inRows, member{in, c.constant(in.Name), flags})
	} else if in != nil {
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

// constant encodes nil, a flag, a string or an integer, none of which can fail.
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
	members, offered := len(c.members)+len(c.context), 0
	for r := range c.offers.labels {
		if c.b.Listed(e, r) {
			offered++
		}
	}
	lists := c.offers.labels != nil && (offered < len(c.offers.labels) || c.offers.in.Need != 0)
	if lists || c.b.Unlabelled {
		members++
	}
	c.open('{', members)
	for i := range c.members {
		m := &c.members[i]
		c.key(m.key)
		if m.in.PerRow {
			c.open('[', m.in.Len())
		}
		for r := range m.in.Len() {
			c.cell(m, r, e)
		}
		if m.in.PerRow {
			c.close(']')
		}
	}
	for _, m := range c.context {
		c.key(m.key)
		c.text = m.in.AppendContext(c.text[:0], e)
		c.string(string(c.text))
	}
	if lists {
		c.key(c.offers.key)
		c.open('[', offered)
		for r, label := range c.offers.labels {
			if c.b.Listed(e, r) {
				c.value(label)
			}
		}
		c.close(']')
	}
	if c.b.Unlabelled {
		c.appendOffers(e)
	}
	if c.close('}'); !c.packed {
		c.buffer.Bytes()[c.buffer.Len()-1] = '\n'
	}
	return append(dst, c.buffer.Bytes()...)
}

// appendOffers writes the list of unlabelled offers.
func (c *Encoder) appendOffers(e *model.Event) {
	first, end := c.b.Offers(e)
	c.key(c.list)
	c.open('[', end-first)
	for r := first; r < end; r++ {
		members := c.inRows
		if c.b.Listed(e, r) { // whose flag is last
			members = members[:len(members)-1]
		}
		c.open('{', len(members))
		for i := range members {
			c.key(members[i].key)
			c.cell(&members[i], r, e)
		}
		c.close('}')
	}
	c.close(']')
}

func (c *Encoder) cell(m *member, row int, e *model.Event) {
	x, ok := c.b.Value(fields.Cell{In: m.in, Row: row}, e)
	switch text, isText := c.b.Spelling(x); {
	case !ok && m.in == c.b.Outcome:
		c.string(c.b.StrayOutcome(e))
	case !ok:
		c.value(c.null)
	case isText:
		c.string(text)
	case m.labels != nil:
		c.value(m.labels[int(x)])
	case c.packed:
		_ = c.packer.EncodeFloat64(x) // a bytes.Buffer takes any write
	default:
		c.value(decimal.Append(c.buffer.AvailableBuffer(), x))
	}
}

// string writes a text, or null if it is empty.
func (c *Encoder) string(text string) {
	switch {
	case text == "":
		c.value(c.null)
	case c.packed:
		_ = c.packer.EncodeString(text)
	default:
		quoted, _ := json.Marshal(text)
		c.value(quoted)
	}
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
		c.buffer.Truncate(len(bytes.TrimSuffix(c.buffer.Bytes(), []byte{','})))
		c.buffer.WriteByte(bracket)
		c.buffer.WriteByte(',')
	}
}
