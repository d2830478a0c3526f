package stream

import (
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// selectColumns picks what either the decoder of messages or the reader of tables would look at.
// Where both would read the same, it asks for messages, which spare spelling each number as text.
func (p *producer) selectColumns(columns []record.Column) (_ record.Selection, asMessages bool) {
	header := make([]string, len(columns))
	for i, c := range columns {
		header[i] = c.Name
	}
	positions, plain := p.tables.Columns(header)
	inTable := map[string]bool{}
	for _, i := range positions {
		inTable[header[i]] = !columns[i].Nested
	}
	inMessage := selectFields(p.builder.Top)
	return func(name string) (record.Selection, bool) {
		within, needed := inMessage(name)
		return within, needed || inTable[name]
	}, plain
}

func selectFields(names *fields.Names) record.Selection {
	if names == nil || names.Closed != nil { // there a stranger is a fault, which must be seen
		return nil
	}
	return func(name string) (record.Selection, bool) {
		f := names.Exact([]byte(name))
		if f == nil {
			f = names.Loose([]byte(name))
		}
		if f == nil {
			return nil, false
		}
		return selectFields(f.Members), true
	}
}
