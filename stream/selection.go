package stream

import (
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// selectColumns picks what either the decoder of messages or the reader of tables would look at.
func (p *producer) selectColumns(columns []string) record.Selection {
	inTable := map[string]bool{}
	for _, i := range p.tables.Columns(columns) {
		if i >= 0 {
			inTable[columns[i]] = true
		}
	}
	inMessage := selectFields(p.builder.Top)
	return func(name string) (record.Selection, bool) {
		within, needed := inMessage(name)
		return within, needed || inTable[name]
	}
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
