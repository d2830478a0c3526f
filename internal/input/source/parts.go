package source

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
)

// parts reads files with schemas one after another, as one, since whoever cut a table into them took no care of its cases.
type parts struct {
	list      []part
	columns   []record.Column // of them all
	selection record.Selection
	writer    record.Writer

	reader   record.Reader // of list[len(starts)-1], or nil
	starts   []int64       // the records before each part that has been begun
	read     int64
	order    []int // the part's column for each of all the columns, or -1; nil if they are the same
	arranged []byte
}

// part is one file.
type part struct {
	name string // empty for a file that is in no folder
	open func() (record.Reader, error)
	// constants are the columns that the names of its folders give.
	constants []constant
}

type constant struct{ name, value string }

// columnsWith returns the columns of the part's records, and drops the constants that the file has itself.
func (p *part) columnsWith(r record.Reader) []record.Column {
	columns := r.Columns()
	p.constants = slices.DeleteFunc(p.constants, func(c constant) bool { return indexOf(columns, c.name) >= 0 })
	for _, c := range p.constants {
		columns = append(columns, record.Column{Name: c.name})
	}
	return columns
}

func indexOf(columns []record.Column, name string) int {
	return slices.IndexFunc(columns, func(c record.Column) bool { return c.Name == name })
}

func (p *parts) next() ([]byte, error) {
	for {
		if p.reader == nil {
			if len(p.starts) == len(p.list) {
				return nil, io.EOF
			}
			if err := p.begin(); err != nil {
				return nil, p.fault(err)
			}
		}
		w := &p.writer
		// The first records name all their fields, for explaining a model that does not match.
		w.Terse = p.read >= rejects.OpeningEvents
		w.Reset()
		w.Object()
		if err := p.reader.Next(w); errors.Is(err, io.EOF) {
			p.close()
			continue
		} else if err != nil {
			return nil, p.fault(err)
		}
		for _, c := range p.list[len(p.starts)-1].constants {
			w.Key(c.name)
			w.String(c.value)
		}
		w.End()
		p.read++
		return p.arrange(), nil
	}
}

func (p *parts) begin() (err error) {
	part := &p.list[len(p.starts)]
	p.starts, p.order = append(p.starts, p.read), nil
	if p.reader, err = part.open(); err != nil {
		return err
	}
	if own := part.columnsWith(p.reader); p.writer.Row && !slices.Equal(own, p.columns) {
		for _, c := range p.columns {
			p.order = append(p.order, indexOf(own, c.Name))
		}
	}
	p.reader.Select(p.selection)
	return nil
}

// arrange returns the record, with a row's cells under the header of all the parts.
func (p *parts) arrange() []byte {
	if p.order == nil {
		return p.writer.Bytes()
	}
	p.arranged = p.arranged[:0]
	for _, i := range p.order {
		if i >= 0 {
			p.arranged = append(p.arranged, p.writer.Cell(i)...)
		}
		p.arranged = append(p.arranged, ',')
	}
	return p.arranged[:len(p.arranged)-1]
}

// fault places an error in the part in hand.
func (p *parts) fault(err error) error {
	last := len(p.starts) - 1
	if row := p.read - p.starts[last]; row > 0 {
		err = fmt.Errorf("after row %d, %w", row, err)
	}
	return p.list[last].named(err)
}

func (p *part) named(err error) error {
	if p.name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", p.name, err)
}

// locate turns a record's number among all into its part's name and its number there.
func (p *parts) locate(line int64) (string, int64) {
	i, _ := slices.BinarySearch(p.starts, line)
	if i == 0 {
		return "", line
	}
	return p.list[i-1].name, line - p.starts[i-1]
}

func (p *parts) close() {
	if p.reader != nil {
		p.reader.Close()
		p.reader = nil
	}
}
