package stream

import (
	"context"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/registry"
	"github.com/sauss-stream/sauss-stream/model"
)

// Decoder reads single messages, without allocating for a good one in JSON,
// msgpack or Avro. It is not safe for concurrent use.
type Decoder struct {
	messages *message.Decoder
	frames   *registry.Reader
}

// NewDecoder returns a decoder of the model's events.
func NewDecoder(m *model.Model, opts ...Option) *Decoder {
	o := gather(opts)
	return &Decoder{message.NewDecoder(fields.NewBuilder(m, !o.noOutcome, "")), registry.NewReader(o.registry)}
}

// Decode overwrites e, which comes from [model.Model.NewEvent], with the event
// in a JSON object or a msgpack map. The event passes [model.Model.Check]. Without
// [WithRegistry], every error is a [*model.Rejection]. After an error e holds
// nothing of use. Decode neither keeps nor changes data.
func (d *Decoder) Decode(data []byte, e *model.Event) error {
	return d.DecodeContext(context.Background(), data, time.Time{}, e)
}

// DecodeContext is Decode for a decoder that may have to wait for its registry.
// An error other than a [*model.Rejection] is the context's or the registry's,
// and says nothing of the message, which must not be passed over.
//
// arrived is when the message was fetched, and the zero time means now. One
// answer of the registry's can reject all the unknown schemas that arrived before it.
func (d *Decoder) DecodeContext(ctx context.Context, data []byte, arrived time.Time, e *model.Event) error {
	data, rejection, err := d.frames.Unframe(ctx, data, arrived)
	if rejection == nil && err == nil {
		rejection = d.messages.Decode(data, e)
	}
	if rejection != nil {
		return rejection
	}
	return err
}

// Explain sets the fields found in a message beside those that the model wants,
// in several lines, for when nearly every event is rejected.
func (d *Decoder) Explain(data []byte) string { return d.messages.Explain(d.frames.Known(data)) }
