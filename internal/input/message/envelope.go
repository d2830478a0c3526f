package message

import (
	"bytes"
	"strconv"
)

// Envelope is a Kafka record as kcat -J prints it.
type Envelope struct {
	Topic     string
	Partition int
	Offset    int64
	// Payload is nil for a tombstone, and is valid until the next Open.
	Payload []byte

	payload []byte
	value   scalar
	w       walker
}

// Open reads data into e, and reports whether it is an envelope.
func (e *Envelope) Open(data []byte) bool {
	if !bytes.Contains(data, []byte(`payload"`)) {
		return false
	}
	w, v, start := &e.w, &e.value, skipSpace(data, 0)
	if w.data = data; byteAt(data, start) != '{' {
		return false
	}
	const topic, partition, offset, payload = 1, 2, 4, 8
	found := 0
	// The payload's own depth is checked when it is decoded.
	end := w.jsonEach(start, -MaxDepth, func(name []byte, i int) int {
		var member int
		switch string(name) {
		case "topic":
			member = topic
		case "partition":
			member = partition
		case "offset":
			member = offset
		case "payload":
			member = payload
		}
		end := w.jsonValue(i, v, -MaxDepth)
		switch {
		case end == failed || member == 0:
			return end
		case member == payload && v.kind == Text:
			e.payload = append(e.payload[:0], v.text...)
			if e.Payload = e.payload; e.Payload == nil {
				e.Payload = []byte{}
			}
		case member == payload && v.kind == Null:
			e.Payload = nil
		case member == payload:
			e.Payload = data[i:end]
		case member == topic && v.kind == Text && len(v.text) > 0:
			if e.Topic != string(v.text) {
				e.Topic = string(v.text)
			}
		case member == topic || v.kind != Number:
			return end
		default:
			n, err := strconv.ParseInt(string(v.text), 10, 64)
			if err != nil || n < 0 {
				return end
			}
			if member == offset {
				e.Offset = n
			} else {
				e.Partition = int(n)
			}
		}
		found |= member
		return end
	})
	return end != failed && skipSpace(data, end) == len(data) && found == topic|partition|offset|payload
}
