package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/model"
)

// Item is a row of a wide table, or the rows of a long table's case.
type Item struct {
	Raw  []byte
	Line int64
	// Rejection is nil if the builder holds the item's values.
	Rejection *model.Rejection
	Note      string
	Layout    *Layout
}

// Layout is what a table's header showed. It does not change.
type Layout struct {
	// Header is the header's line as it was written.
	Header []byte
	// Comparison sets the columns found beside those wanted.
	Comparison string
}

// Events reads a model's events from tables, one after another.
type Events struct {
	b        *fields.Builder
	anyOrder bool
	give     func(*Item)
	note     string // a doubt about the table in hand, to go with its first event
	edges    []edge // the first and last cases of the long tables so far
}

// NewEvents returns a reader that puts each event's values in b and calls emit.
// With anyOrder, the rows of a long table's case need not be adjacent.
func NewEvents(b *fields.Builder, anyOrder bool, emit func(*Item)) *Events {
	return &Events{b: b, anyOrder: anyOrder, give: emit}
}

func (e *Events) emit(item *Item) {
	if item.Note == "" {
		item.Note, e.note = e.note, ""
	}
	e.give(item)
}

// link takes a column's text to a cell of the event.
type link struct {
	column int
	cell   fields.Cell
}

// binding is a header read as a wide or a long table.
type binding struct {
	wants []fields.Want
	// links holds a wide table's in links[0], and a long table's by row of the event.
	links [][]link
	lists []int // a wide table's columns that list the alternatives on offer
	// A long table's own columns. row and choice are -1 if they are not read.
	long        bool
	ids         []int
	row, choice int
}

func (e *Events) bind(header []string) *binding {
	if e.b.Unlabelled {
		return bindLong(e.b, header)
	}
	wide := bindWide(e.b, header)
	if e.b.CaseField() == "" {
		return wide
	}
	long := bindLong(e.b, header)
	if missing := fields.Missing(wide.wants); fields.Missing(long.wants) > 0 && long.row < 0 && (missing == 0 || len(wide.wants)-missing > len(long.wants)-fields.Missing(long.wants)) {
		return wide
	}
	return long
}

func bindWide(b *fields.Builder, header []string) *binding {
	bound, exact, found := &binding{links: make([][]link, 1)}, map[*fields.Input]uint64{}, map[*fields.Input]uint64{}
	// A column spelled loosely counts only for cells that have none spelled exactly.
	for pass := range 2 {
		for column, name := range header {
			f := b.Top.Exact([]byte(name))
			if (f == nil) != (pass == 1) {
				continue
			}
			if f == nil {
				if f = b.Top.Loose([]byte(name)); f == nil {
					continue
				}
			}
			if f.Offers && len(f.Cells) == 0 {
				bound.lists = append(bound.lists, column)
				found[b.Availability] = ^uint64(0)
			}
			for _, c := range f.Cells {
				if pass == 0 {
					exact[c.In] |= 1 << c.Row
				} else if exact[c.In]>>c.Row&1 == 1 {
					continue
				}
				found[c.In] |= 1 << c.Row
				bound.links[0] = append(bound.links[0], link{column, c})
			}
		}
	}
	bound.wants = b.Wants(func(in *fields.Input) uint64 { return found[in] }, false)
	return bound
}

// columns lists the columns that are read, or only those read as numbers.
func (bound *binding) columns(numbers bool) []int {
	var columns []int
	for _, l := range slices.Concat(bound.links...) {
		if !numbers || l.cell.In.Kind == fields.Number {
			columns = append(columns, l.column)
		}
	}
	if !numbers {
		if columns = append(columns, bound.lists...); bound.long {
			columns = append(append(columns, bound.ids...), bound.row, bound.choice)
		}
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// Read reads one table to its end. A fault of the table is an [*Error].
func (e *Events) Read(in *source.Input) error {
	t := Open(in, func(header []string) (int, bool) {
		wants := e.bind(header).wants
		missing := fields.Missing(wants)
		return len(wants) - missing, missing == 0
	})
	if t.err != nil {
		return t.err
	}
	bound := e.bind(t.Header)
	layout := &Layout{Header: t.HeaderRaw, Comparison: fields.Compare(bound.wants, t.Header, "columns")}
	if fields.Missing(bound.wants) > 0 {
		return &Error{t.HeaderLine, fmt.Sprintf("the header lacks columns that the model needs\n%s%s", layout.Comparison, e.layoutHint(t, bound))}
	}
	numbers, err := t.Numbers(bound.columns(true))
	if err != nil {
		return err
	}
	if slices.Contains(bound.columns(false), len(t.Header)-1) {
		t.tail = new(tail)
	}
	e.note = e.unreadAvailability(t, bound, numbers)
	if bound.long {
		return e.readLong(t, bound, numbers, layout)
	}
	item := new(Item)
	for row := t.Next(); row != nil; row = t.Next() {
		if *item = (Item{row.Raw, row.Line, row.Rejection, row.Note, layout}); row.Rejection == nil {
			e.b.Reset()
			for _, l := range bound.links[0] {
				numbers.give(e.b, l.cell, l.column, row.Cells[l.column])
			}
			for _, column := range bound.lists {
				e.b.ListText(row.Cells[column])
			}
		}
		e.emit(item)
	}
	if r := in.TakeCut(); r != nil && t.err == nil {
		e.emit(&Item{Line: in.Line, Rejection: r, Layout: layout})
	}
	return t.err
}

// expression matches a variable's name that is more likely meant as a formula than as a column's.
var expression = regexp.MustCompile(`^(log|exp|sqrt|abs|min|max)\(|[*/^]|^\d+$`)

// layoutHint says what else a model that does not fit its table may have meant.
func (e *Events) layoutHint(t *Reader, bound *binding) string {
	s := &e.b.Spec
	var single, others []string
	for _, in := range e.b.Variables() {
		for _, name := range append(slices.Clone(in.Mapped), in.Name) {
			if expression.MatchString(name) && !slices.ContainsFunc(t.Header, func(column string) bool { return strings.Contains(column, name) }) {
				return fmt.Sprintf("If %q is to be computed, give it a name under compute, as in compute: {x: %[1]s}, and list that name as the variable.\n", name)
			}
		}
		switch {
		case !in.PerRow || bound.long || !slices.Contains(slices.Concat(s.Generic, s.Specific, s.Variables), in.Name):
		case fields.Match(t.Header, in.Name) != nil:
			single = append(single, in.Name)
		default:
			others = append(others, in.Name)
		}
	}
	var hint string
	if single != nil && others == nil && s.Case == "" {
		hint = fmt.Sprintf("If the table has a row for each %[1]s, name its columns under case and %[1]s in the model file.\n", e.b.RowKind())
	}
	if single != nil && e.b.RowKind() == "alternative" {
		hint += fmt.Sprintf("If %q is one column because it is the same for every alternative, move it to individual, or multiply it by a variable that varies under compute.\n", single[0])
	}
	return hint
}
