package avro

import "github.com/sauss-stream/sauss-stream/internal/input/record"

// pick remembers what a selection says of each type of record that it has met.
// It learns them as the data show them, since a schema can be recursive. Nil
// picks everything.
type pick struct {
	selection record.Selection
	known     map[*node][]*pick
}

// unneeded stands for a field that is stepped over.
var unneeded = new(pick)

func newPick(s record.Selection) *pick {
	if s == nil {
		return nil
	}
	return &pick{s, map[*node][]*pick{}}
}

// of returns a pick for each name of each of a record's fields, or nil for all of them.
func (p *pick) of(n *node) []*pick {
	if p == nil {
		return nil
	}
	picks, ok := p.known[n]
	if ok {
		return picks
	}
	for _, f := range n.fields {
		for _, name := range f.names {
			if within, needed := p.selection(name); needed {
				picks = append(picks, newPick(within))
			} else {
				picks = append(picks, unneeded)
			}
		}
	}
	p.known[n] = picks
	return picks
}
