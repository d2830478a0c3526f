package source

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// rows spells a table a line at a time, as an [io.Reader].
type rows struct {
	next    func() ([]byte, error)
	line    []byte
	pending []byte
}

func (r *rows) Read(p []byte) (n int, err error) {
	for n < len(p) {
		if len(r.pending) == 0 {
			line, err := r.next()
			if err != nil {
				return n, err
			}
			r.line = append(append(r.line[:0], line...), '\n')
			r.pending = r.line
		}
		copied := copy(p[n:], r.pending)
		n, r.pending = n+copied, r.pending[copied:]
	}
	return n, nil
}

// fromRecords returns the parts' records as a table, unless messages are asked
// for or a column that is needed holds more than single values.
func (o Opener) fromRecords(p *parts) *Input {
	asMessages := false
	if o.Select != nil {
		p.selection, asMessages = o.Select(p.columns)
	}
	p.writer.Row = !asMessages && !slices.ContainsFunc(p.columns, func(c record.Column) bool {
		_, needed := p.selection.Field(c.Name)
		return needed && c.Nested
	})
	in := FromMessages(p.next)
	if p.writer.Row {
		header := record.Writer{Row: true}
		for _, c := range p.columns {
			header.String(c.Name)
		}
		// The header is line 0, so that a line's number is its row's.
		in = &Input{Origin: Schema, format: Table, r: &rows{next: p.next, pending: append(header.Bytes(), '\n')}, seekable: true}
	}
	in.locate, in.releases, in.beforeRead = p.locate, []func(){p.close}, o.stopped
	return in
}

// FromMessages returns an input of the format [Records]. next gives each
// message, as JSON or msgpack, and then [io.EOF].
func FromMessages(next func() ([]byte, error)) *Input {
	return &Input{Line: 1, Origin: Schema, format: Records, nextMessage: next}
}

func (m *Messages) nextRecord() bool {
	in := m.in
	if in.err == nil && in.beforeRead != nil {
		in.err = in.beforeRead()
	}
	if in.err == nil {
		m.frame.Data, in.err = in.nextMessage()
	}
	if in.err != nil {
		return false
	}
	m.frame.Line = in.Line
	in.Line++
	return true
}
