package draft

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/table"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// The most that is read of a file.
const (
	mostRows    = 200_000
	mostCells   = 2_000_000
	mostColumns = 2000
	mostNested  = 10
)

// sample is the start of a file, by column.
type sample struct {
	columns []*column
	rows    int
	isTable bool
	partial bool
	// ambiguity is a number that the table leaves in doubt.
	ambiguity error
	// nested names the arrays that hold objects or arrays.
	nested []string
	lists  []*listed
	// text or messages holds the sample as it was written, for trials.
	text     []byte
	messages [][]byte
	origin   source.Origin // of the text, whose cells lie in their columns if it was a sheet
	keys     []*column     // from caseKeys
}

// without returns the sample less some of its columns.
func (s *sample) without(columns []*column) *sample {
	rest := *s
	rest.columns = slices.DeleteFunc(slices.Clone(s.columns), func(c *column) bool { return slices.Contains(columns, c) })
	return &rest
}

// full reports whether enough has been read.
func (s *sample) full() bool {
	s.partial = s.rows >= mostRows || s.rows*len(s.columns) >= mostCells || slices.ContainsFunc(s.lists, func(l *listed) bool { return l.table.full() })
	return s.partial
}

func readSample(in *source.Input, format source.Format) (*sample, error) {
	s := &sample{isTable: format == source.Table, origin: in.Origin}
	var firstFault error
	if s.isTable {
		firstFault = s.readTable(in)
	} else {
		firstFault = s.readMessages(source.NewMessages(in, format))
	}
	switch {
	case in.Err() != nil:
		return nil, in.Err()
	case s.rows == 0 && firstFault != nil:
		return nil, fmt.Errorf("no event can be read: %w", firstFault)
	case s.rows == 0 || len(s.columns) == 0:
		return nil, errors.New("there are no events to draft a model from")
	}
	byName := map[string]*column{}
	for _, c := range s.columns {
		c.pad(s.rows)
		if other := byName[fields.LooseName(c.name)]; other != nil && s.isTable {
			c.unusable = cmp.Or(c.unusable, "another column has the same name")
			other.unusable, other.splits, c.splits = c.unusable, nil, nil
		}
		byName[fields.LooseName(c.name)] = c
	}
	return s, nil
}

func (s *sample) readTable(in *source.Input) (firstFault error) {
	t := table.Open(in, nil)
	s.text = append(slices.Clone(t.HeaderRaw), '\n')
	var all []int
	for i, name := range t.Header[:min(len(t.Header), mostColumns)] {
		s.columns, all = append(s.columns, newColumn(name, -1)), append(all, i)
	}
	var numbers *table.Numbers
	numbers, s.ambiguity = t.Numbers(all)
	for row := t.Next(); row != nil && !s.full(); row = t.Next() {
		if s.text = append(append(s.text, row.Raw...), '\n'); row.Rejection != nil {
			firstFault = cmp.Or(firstFault, fmt.Errorf("line %d: %w", row.Line, row.Rejection))
			continue
		}
		for i, c := range s.columns {
			x, why, ok := numbers.Read(i, row.Cells[i])
			if why != "" { // either reading shows that it is a number
				x, _, ok = decimal.Parse(textenc.Trim(row.Cells[i]), '.')
			}
			if !ok {
				x = math.NaN()
			}
			c.set(s.rows, row.Cells[i], x)
		}
		s.rows++
	}
	return cmp.Or(firstFault, t.Err())
}

func (s *sample) readMessages(messages *source.Messages) (firstFault error) {
	type key struct {
		name  string
		index int
	}
	byKey := map[key]*column{}
	var envelope message.Envelope
	for f := messages.Next(); f != nil && !s.full(); f = messages.Next() {
		data := f.Data
		if envelope.Open(data) {
			data = envelope.Payload
		}
		values, rejection := message.Flatten(data)
		if rejection != nil {
			firstFault = cmp.Or(firstFault, fmt.Errorf("line %d: %w", f.Line, rejection))
			continue
		}
		s.messages = append(s.messages, slices.Clone(data))
		for _, v := range values {
			k := key{validName(v.Name), v.Index}
			if v.Kind == message.Other && v.Index >= 0 || v.Member != "" {
				if len(s.nested) < mostNested && !slices.Contains(s.nested, k.name) {
					s.nested, s.lists = append(s.nested, k.name), append(s.lists, newListed(k.name))
				}
				continue
			}
			if byKey[k] == nil && len(s.columns) < mostColumns {
				byKey[k] = newColumn(k.name, k.index)
				s.columns = append(s.columns, byKey[k])
			}
			if c := byKey[k]; c != nil && v.Kind != message.Other {
				c.setValue(s.rows, v)
			}
		}
		for _, l := range s.lists {
			l.add(values)
		}
		s.rows++
	}
	// A field that is null in some messages and an array or object in others is not a column of its own.
	s.columns = slices.DeleteFunc(s.columns, func(c *column) bool { return len(c.levels) == 0 && c.index < 0 && byKey[key{c.name, 0}] != nil })
	return firstFault
}

func validName(name string) string { return string(textenc.AppendUTF8(nil, []byte(name))) }

// setValue gives a row a message's value.
func (c *column) setValue(row int, v message.Value) {
	x, ok := decimal.Plain(textenc.Trim([]byte(v.Text)))
	if !ok {
		x = math.NaN()
	}
	c.set(row, []byte(v.Text), x)
}
