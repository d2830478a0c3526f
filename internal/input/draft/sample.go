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
}

// full reports whether enough has been read.
func (s *sample) full() bool {
	s.partial = s.rows >= mostRows || s.rows*len(s.columns) >= mostCells
	return s.partial
}

func readSample(in *source.Input, format source.Format) (*sample, error) {
	s := &sample{isTable: format == source.Table}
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
	var all []int
	for i, name := range t.Header[:min(len(t.Header), mostColumns)] {
		s.columns, all = append(s.columns, newColumn(name, -1)), append(all, i)
	}
	var numbers *table.Numbers
	numbers, s.ambiguity = t.Numbers(all)
	for row := t.Next(); row != nil && !s.full(); row = t.Next() {
		if row.Rejection != nil {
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
		for _, v := range values {
			k := key{string(textenc.AppendUTF8(nil, []byte(v.Name))), v.Index}
			if v.Kind == message.Other && v.Index >= 0 {
				if len(s.nested) < mostNested && !slices.Contains(s.nested, k.name) {
					s.nested = append(s.nested, k.name)
				}
				continue
			}
			if byKey[k] == nil && len(s.columns) < mostColumns {
				byKey[k] = newColumn(k.name, k.index)
				s.columns = append(s.columns, byKey[k])
			}
			x, ok := decimal.Plain(textenc.Trim([]byte(v.Text)))
			if !ok {
				x = math.NaN()
			}
			if c := byKey[k]; c != nil && v.Kind != message.Other {
				c.set(s.rows, []byte(v.Text), x)
			}
		}
		s.rows++
	}
	// A field that is null in some messages and an array or object in others is not a column of its own.
	s.columns = slices.DeleteFunc(s.columns, func(c *column) bool { return len(c.levels) == 0 && c.index < 0 && byKey[key{c.name, 0}] != nil })
	return firstFault
}
