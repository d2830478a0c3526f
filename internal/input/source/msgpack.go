package source

import (
	"bytes"

	"github.com/sauss-stream/sauss-stream/internal/input/message"
)

// packed is the state of a msgpack stream. Nothing marks where its messages
// start, so after a broken one the next is found by how earlier ones opened.
type packed struct {
	firstKeys   map[string]bool
	lastOpening []byte
}

const mostOpenings, longestOpening = 256, 256

func (m *Messages) nextMap() bool {
	in, f := m.in, &m.frame
	// kcat ends each message with a line feed.
	for in.need(1) && in.Bytes()[0] == '\n' {
		in.Skip(1)
	}
	if len(in.Bytes()) == 0 {
		return false
	}
	f.Line = in.Line
	in.Line++
	n := message.MsgpackSize(in.Bytes())
	for n == 0 && len(in.Bytes()) <= message.MaxSize && in.More() {
		n = message.MsgpackSize(in.Bytes())
	}
	b := in.Bytes()
	m.learnOpening(b)
	// If what follows is no map, this one may be cut short and have run into the next.
	if n > 0 && message.IsMap(b[0]) && (n == len(b) || m.opensAt(b[n:]) || m.findOpening(b, 1, n) < 0) {
		f.Data = b[:n]
		in.Skip(n)
		return true
	}
	m.dropBroken()
	return true
}

func (m *Messages) learnOpening(b []byte) {
	if len(m.lastOpening) > 0 && bytes.HasPrefix(b, m.lastOpening) {
		return
	}
	key, end := message.MsgpackOpening(b)
	if key == nil || end > longestOpening {
		return
	}
	m.lastOpening = append(m.lastOpening[:0], b[:end]...)
	if m.firstKeys == nil {
		m.firstKeys = map[string]bool{}
	}
	if !m.firstKeys[string(key)] && len(m.firstKeys) < mostOpenings {
		m.firstKeys[string(key)] = true
	}
}

// opensAt reports whether a map starts b, perhaps after a line feed, as far as
// b is long enough to tell.
func (m *Messages) opensAt(b []byte) bool {
	if b[0] == '\n' {
		b = b[1:]
	}
	if len(b) == 0 || len(m.lastOpening) > 0 && bytes.HasPrefix(b, m.lastOpening) {
		return true
	}
	key, _ := message.MsgpackOpening(b)
	return key != nil || message.IsMap(b[0]) && len(b) < longestOpening
}

// findOpening returns the first offset in [from, to) at which b opens like an
// earlier message, or -1.
func (m *Messages) findOpening(b []byte, from, to int) int {
	for i := from; i < to; i++ {
		if key, _ := message.MsgpackOpening(b[i:]); key != nil && (m.firstKeys == nil || m.firstKeys[string(key)]) {
			return i
		}
	}
	return -1
}

// dropBroken consumes all that lies before the next message.
func (m *Messages) dropBroken() {
	in, f := m.in, &m.frame
	var head []byte
	n := -1
	for from := 1; n < 0; {
		b := in.Bytes()
		if n = m.findOpening(b, from, len(b)); n >= 0 {
			break
		}
		if from = max(from, len(b)-longestOpening); from > largestFrame {
			if head == nil {
				head = bytes.Clone(b[:kept])
			}
			in.Skip(from)
			from = 0
		}
		if !in.More() {
			n, f.Rejection = len(in.Bytes()), in.TakeCut()
		}
	}
	f.Data = in.Bytes()[:n]
	if in.Skip(n); head != nil {
		f.Data, f.Rejection = head, tooLarge()
	}
}
