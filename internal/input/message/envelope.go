package message

import (
	"bytes"
	"strconv"
	"time"
)

// Envelope is a Kafka record as kcat -J prints it.
type Envelope struct {
	Topic     string
	Partition int
	Offset    int64
	// Time is the record's timestamp, or zero.
	Time time.Time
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
	const topic, partition, offset, payload, timestamp = 1, 2, 4, 8, 16
	found := 0
	e.Time = time.Time{}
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
		case "ts":
			member = timestamp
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
			switch member {
			case offset:
				e.Offset = n
			case timestamp:
				e.Time = time.UnixMilli(n).UTC()
			default:
				e.Partition = int(n)
			}
		}
		found |= member
		return end
	})
	return end != failed && skipSpace(data, end) == len(data) && found&^timestamp == topic|partition|offset|payload
}
