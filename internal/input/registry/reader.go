package registry

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
	"github.com/sauss-stream/sauss-stream/model"
)

// frameSize counts the zero byte and the id.
const frameSize = 5

// Reader takes messages out of their frames. It is not safe for concurrent use.
type Reader struct {
	client *Client
	writer record.Writer
	lastID uint32
	last   *schema // which the next message is likely to share
}

// NewReader returns a reader that asks c. If that is nil, it rejects every framed message.
func NewReader(c *Client) *Reader { return &Reader{client: c} }

// Unframe returns a message as JSON or msgpack, which is valid until the next
// call. One without a frame is returned as it is. arrived is a time by which the
// message had been read, or zero for now. Unframe waits while the registry is down, and its error
// is no fault of the message.
func (r *Reader) Unframe(ctx context.Context, data []byte, arrived time.Time) ([]byte, *model.Rejection, error) {
	if len(data) < frameSize || data[0] != 0 || len(data) > message.MaxSize {
		return data, nil, nil
	}
	id, payload := binary.BigEndian.Uint32(data[1:]), data[frameSize:]
	if r.client == nil {
		return nil, fields.Reject(model.RegistryFrame, "the message starts with a Schema Registry frame (schema %d), as Avro, Protobuf and JSON Schema serializers write; give %s", id, setting.RegistryURL), nil
	}
	if r.last == nil || id != r.lastID {
		if arrived.IsZero() {
			arrived = time.Now()
		}
		s, err := r.client.lookUp(ctx, id, arrived)
		if why, ok := errors.AsType[unusable](err); ok {
			return nil, fields.Reject(model.RegistryFrame, "the message's schema %d %v", id, why), nil
		} else if err != nil {
			return nil, nil, err
		}
		r.lastID, r.last = id, s
	}
	if r.last.decoder == nil {
		return payload, nil, nil
	}
	r.writer.Reset()
	switch err := r.last.decoder.Decode(payload, &r.writer); {
	case errors.Is(err, record.ErrTooLarge):
		return nil, fields.Reject(model.TooLarge, "%v", err), nil
	case err != nil:
		return nil, fields.Reject(model.Malformed, "the message is not %s of its schema %d: %.200v; check that its producer uses this registry", r.last.kind, id, err), nil
	case !message.IsMap(r.writer.Bytes()[0]):
		return nil, fields.Reject(model.Malformed, "the message, of schema %d, is no record with fields; send one event in each", id), nil
	}
	return r.writer.Bytes(), nil, nil
}

// Known is Unframe for explaining a rejection: it asks nothing, and returns a message that it cannot read as it is.
func (r *Reader) Known(data []byte) []byte {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	if plain, rejection, err := r.Unframe(ended, data, time.Time{}); rejection == nil && err == nil {
		return plain
	}
	return data
}
