package source

import (
	"bytes"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	// largestFrame leaves room for the largest message, escaped in an envelope.
	largestFrame = 8 * message.MaxSize
	// recordSeparator starts each value of a JSON text sequence (RFC 7464).
	recordSeparator = 0x1e
)

// Frame is one message of a log, or something in its place.
type Frame struct {
	// Data is valid until the next frame is read.
	Data []byte
	// Line is the first line, or the message's number in a msgpack stream.
	Line int64
	// Rejection is set if Data is already known to be no message.
	Rejection *model.Rejection
}

// Messages cuts a log into messages. After a broken one it finds the next.
type Messages struct {
	in     *Input
	format Format
	frame  Frame
	values
	packed
}

// NewMessages reads an input in any format but Table.
func NewMessages(in *Input, format Format) *Messages { return &Messages{in: in, format: format} }

// Next returns the next frame, or nil at the end.
func (m *Messages) Next() *Frame {
	m.frame.Rejection = nil
	var ok bool
	switch m.format {
	case JSONLines:
		ok = m.nextLine()
	case JSONValues:
		ok = m.nextValue()
	case Msgpack:
		ok = m.nextMap()
	case Records:
		ok = m.nextRecord()
	}
	if !ok {
		if m.frame = (Frame{Line: m.in.Line, Rejection: m.in.TakeCut()}); m.frame.Rejection == nil {
			return nil
		}
	}
	return &m.frame
}

func (m *Messages) nextLine() bool {
	in, f := m.in, &m.frame
	for {
		f.Line = in.Line
		end, next := in.LineEnd(0, largestFrame, true)
		if next < 0 {
			f.Data, f.Rejection = in.DropLine(), tooLarge()
			return true
		}
		if next == 0 {
			return false
		}
		f.Data = in.Bytes()[:end]
		line := textenc.Trim(f.Data)
		if len(line) == 1 && line[0] == '{' && m.prettyFollows(next) {
			return m.nextValue()
		}
		f.Data = in.Bytes()[:end]
		in.Skip(next)
		in.Line++
		if len(line) == 0 || len(line) == 1 && f.Data[0] == EndOfText {
			continue
		}
		if next == end && !message.IsJSONObject(line) {
			f.Rejection = in.TakeCut()
		}
		return true
	}
}

// EndOfText is the byte with which some Windows programs end a file.
const EndOfText = 0x1a

// prettyFollows reports whether a name comes next, as in an object over several lines.
func (m *Messages) prettyFollows(from int) bool {
	c, _ := m.in.significant(from)
	return c == '"'
}

func tooLarge() *model.Rejection {
	return fields.Reject(model.TooLarge, "the event is far over the limit of 1 MiB, and only its start is kept; leave out the fields that the model does not use")
}

// values is the state between the values of a JSON file.
type values struct {
	inArray     bool
	indent      int  // of the current line
	pastIndent  bool // something other than space has been seen on it
	afterReturn bool
}

// step keeps the line and its indentation up to date.
func (m *Messages) step(c byte) {
	switch {
	case c == '\n' && m.afterReturn:
	case c == '\n' || c == '\r':
		m.in.Line++
		m.indent, m.pastIndent = 0, false
	case c != ' ' && c != '\t':
		m.pastIndent = true
	case !m.pastIndent:
		m.indent++
	}
	m.afterReturn = c == '\r'
}

func (m *Messages) nextValue() bool {
	in, f := m.in, &m.frame
	for in.need(1) {
		c := in.Bytes()[0]
		switch {
		case c == '[' && !m.inArray, c == ']' && m.inArray:
			m.inArray = !m.inArray
		case c == textenc.Mark[0] && in.need(3) && bytes.HasPrefix(in.Bytes(), []byte(textenc.Mark)):
			in.Skip(2)
		case c != ' ' && c != '\t' && c != '\r' && c != '\n' && c != ',' && c != recordSeparator && c != EndOfText:
			f.Line = in.Line
			m.takeValue()
			return true
		}
		m.step(c)
		in.Skip(1)
	}
	if !m.inArray || in.Cut() {
		return false
	}
	m.inArray = false
	*f = Frame{Line: in.Line, Rejection: fields.Reject(model.Malformed, "the JSON array is cut short before its closing bracket; copy the file again, or wait until it is complete")}
	return true
}

// takeValue consumes a value by its brackets, without checking it. A broken one
// ends where another object plainly starts.
func (m *Messages) takeValue() {
	in, f := m.in, &m.frame
	var (
		depth             int
		arrays            uint64 // a bit for each open bracket, the innermost lowest
		last              byte   // the last significant byte
		quoted, escaped   bool
		indented, isWhole bool
		head              []byte
	)
	indent, n := m.indent, 0
	for ; !isWhole; n++ {
		if n > largestFrame {
			if head == nil {
				head = bytes.Clone(in.Bytes()[:kept])
			}
			in.Skip(n)
			n = 0
		}
		if n == len(in.Bytes()) && !in.More() {
			m.inArray, f.Rejection = false, in.TakeCut()
			break
		}
		c := in.Bytes()[n]
		if quoted && c >= ' ' {
			quoted, escaped = escaped || c != '"', !escaped && c == '\\'
			continue
		}
		if c == '{' && last != 0 {
			fits := depth > 0 && (last == ':' || arrays&1 == 1 && (last == '[' || last == ','))
			if !fits || indented && !m.pastIndent && m.indent <= indent {
				break
			}
		}
		if depth == 0 && last != 0 && (c == '\n' || c == '\r' || m.inArray && (c == ',' || c == ']')) {
			break
		}
		m.step(c)
		switch quoted, escaped = c == '"', false; c {
		case ' ', '\t', '\r', '\n':
			indented = indented || m.indent > indent
			continue
		case '{':
			depth, arrays = depth+1, arrays<<1
		case '[':
			depth, arrays = depth+1, arrays<<1|1
		case '}', ']':
			depth, arrays, isWhole = depth-1, arrays>>1, depth <= 1
		}
		last = max(c, 1)
	}
	f.Data = bytes.TrimRight(in.Bytes()[:n], " \t\r\n")
	if in.Skip(n); head != nil {
		f.Data, f.Rejection = head, tooLarge()
	}
}
