package stream

import (
	"bytes"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/table"
	"github.com/sauss-stream/sauss-stream/model"
)

// Format is a way to write events.
type Format int

// The formats that an [Encoder] writes.
const (
	JSON    Format = iota // an object
	Msgpack               // a map
	CSV                   // a row of a wide table, or the rows of a long one for unlabelled offers
)

// Encoder writes events so that reading them under the same model gives the
// same events, bit for bit. It is not safe for concurrent use.
type Encoder struct {
	header []byte
	append func(dst []byte, e *model.Event) []byte
}

// NewEncoder returns an encoder of the model's events.
func NewEncoder(m *model.Model, format Format) *Encoder {
	b := fields.NewBuilder(m, true, "")
	if format == CSV {
		w := table.NewWriter(b)
		return &Encoder{w.Header(), w.Append}
	}
	return &Encoder{nil, message.NewEncoder(b, format == Msgpack).Append}
}

// Header returns the line, with its end, that starts a CSV file. It is empty
// for the other formats.
func (c *Encoder) Header() []byte { return bytes.Clone(c.header) }

// Append appends an event that passes [model.Model.Check] to dst. JSON and CSV
// end with a line feed, so that the results in sequence are a log, and each
// JSON or msgpack result is also a message. A value that the model fixes at 0,
// such as the outside option's, must be 0. It also takes an event that a decoder
// has [model.Skipped], which will be skipped again.
func (c *Encoder) Append(dst []byte, e *model.Event) []byte { return c.append(dst, e) }
