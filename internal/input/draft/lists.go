package draft

import (
	"math"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/input/message"
)

// A message's list of objects is a small long table, whose rows share the message's other fields.

// listed gathers the objects of the messages' lists of one name as the rows of one long table.
type listed struct {
	name     string
	table    sample
	byName   map[string]*column
	messages *column
}

func newListed(name string) *listed {
	l := &listed{name: name, table: sample{isTable: true}, byName: map[string]*column{}, messages: newColumn(name, -1)}
	l.messages.isList, l.table.keys = true, []*column{l.messages}
	return l
}

// add adds the rows of one message.
func (l *listed) add(values []message.Value) {
	first := l.table.rows
	for _, v := range values {
		if v.Name == l.name && v.Member != "" && v.Kind != message.Other {
			l.set(v.Member, first+v.Index, v)
			l.table.rows = max(l.table.rows, first+v.Index+1)
		}
	}
	for row := first; row < l.table.rows; row++ {
		l.messages.set(row, strconv.AppendInt(nil, int64(first), 10), math.NaN())
		for _, v := range values {
			if c := l.byName[v.Name]; v.Index < 0 && v.Kind != message.Other && (c == nil || len(c.codes) <= row || c.codes[row] == none) {
				l.set(v.Name, row, v)
			}
		}
	}
}

func (l *listed) set(name string, row int, v message.Value) {
	if l.byName[name] == nil && len(l.table.columns) < mostColumns {
		l.byName[name] = newColumn(validName(name), -1)
		l.table.columns = append(l.table.columns, l.byName[name])
	}
	if c := l.byName[name]; c != nil {
		c.setValue(row, v)
	}
}

// readings returns the ways to read the lists.
func (l *listed) readings() []*guess {
	s := &l.table
	for _, c := range s.columns {
		c.pad(s.rows)
	}
	if s.rows == 0 || l.messages.unusable != "" {
		return nil
	}
	return longReadings(s)
}
