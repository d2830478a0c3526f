package stream

import (
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/model"
)

// Decoder reads single messages, without allocating for a good one. It is not
// safe for concurrent use.
type Decoder struct{ messages *message.Decoder }

// NewDecoder returns a decoder of the model's events.
func NewDecoder(m *model.Model, opts ...Option) *Decoder {
	return &Decoder{message.NewDecoder(fields.NewBuilder(m, !gather(opts).noOutcome, ""))}
}

// Decode overwrites e, which comes from [model.Model.NewEvent], with the event
// in a JSON object or a msgpack map. The event passes [model.Model.Check]. Every
// error is a [*model.Rejection], after which e holds nothing of use. Decode
// neither keeps nor changes data.
func (d *Decoder) Decode(data []byte, e *model.Event) error {
	if r := d.messages.Decode(data, e); r != nil {
		return r
	}
	return nil
}

// Explain sets the fields found in a message beside those that the model wants,
// in several lines, for when nearly every event is rejected.
func (d *Decoder) Explain(data []byte) string { return d.messages.Explain(data) }
