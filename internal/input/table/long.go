package table

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

func bindLong(b *fields.Builder, header []string) *binding {
	bound := &binding{long: true, links: make([][]link, b.Rows.Len()), row: -1, choice: -1}
	matches := map[string][]int{}
	find := func(name string, needed bool) []int {
		columns, known := matches[name]
		if !known {
			columns = fields.Match(header, name)
			matches[name] = columns
		}
		if needed && !slices.ContainsFunc(bound.wants, func(w fields.Want) bool { return w.Names[0] == name }) {
			bound.wants = append(bound.wants, fields.Want{Names: []string{name}, Found: columns != nil})
		}
		return columns
	}
	first := func(name string) int { return append(slices.Clip(find(name, true)), -1)[0] }
	names := []string{b.CaseField()}
	if find(names[0], false) == nil {
		names = modelfile.SplitCase(names[0])
	}
	for _, name := range names {
		bound.ids = append(bound.ids, first(name))
	}
	if name := b.LabelField(); name != "" {
		bound.row = first(name)
	}
	if b.Outcome != nil && b.Spec.Choice != "" {
		bound.choice = first(b.Spec.Choice)
	}
	for r := range bound.links {
		for name, c := range b.RowCells(r) {
			for _, column := range find(name, c.In.Need>>c.Row&1 == 1) {
				bound.links[r] = append(bound.links[r], link{column, c})
			}
		}
	}
	return bound
}

func (e *Events) readLong(t *Reader, bound *binding, numbers *Numbers, layout *Layout) error {
	c := &cases{Events: e, binding: bound, header: t.Header, numbers: numbers, layout: layout, earlier: len(e.edges)}
	c.word()
	if err := c.checkOrder(t); err != nil {
		return err
	}
	c.namesChoice = bound.choice >= 0 && c.choiceIsNamed(t)
	if e.anyOrder {
		rows := c.gather(t)
		for i := 0; i < len(rows) && c.err == nil; i++ {
			if row := &rows[i]; row.Cells == nil { // not kept, to save memory
				t.split(bytes.TrimPrefix(row.Raw, []byte(textenc.Mark)))
				row.Cells, _ = t.align(t.cells)
			}
			c.add(&rows[i])
			rows[i] = Row{}
		}
	} else {
		c.err = c.checkAhead(t)
		for row := t.Next(); row != nil && c.err == nil; row = t.Next() {
			c.add(row)
		}
	}
	if err := cmp.Or(c.err, t.err); err != nil {
		return err
	}
	if r := t.in.TakeCut(); r != nil {
		c.add(&Row{Line: t.in.Line, Rejection: r, Open: true})
	}
	c.turn(nil)
	e.edges = append(e.edges, c.last)
	return c.err
}

// checkAhead refuses scattered cases before any half of one is handed out, as
// far as the rows at hand show them.
func (c *cases) checkAhead(t *Reader) error {
	var seen history
	var last []byte
	for line, cells := range t.Ahead() {
		if id := c.idOf(&Row{Cells: cells}); id != nil && !bytes.Equal(id, last) {
			if last = append(last[:0], id...); seen.add(id) {
				return c.notAdjacent(line, id)
			}
		}
	}
	return nil
}

// gather reads all the rows, and puts each case's together, in the order in
// which the cases first appear. A row without a case stays with the one above it.
func (c *cases) gather(t *Reader) []Row {
	const blockSize = 1 << 20
	var rows []Row
	var ranks []int
	var block []byte
	rank, rankOf := 0, map[string]int{}
	for row := t.Next(); row != nil; row = t.Next() {
		if id := c.idOf(row); id != nil {
			known, ok := rankOf[string(id)]
			if !ok {
				known = len(rankOf)
				rankOf[string(id)] = known
			}
			rank = known
		}
		kept := *row
		if row.Rejection != nil || row.Open {
			kept = row.clone()
		} else {
			if len(row.Raw) > cap(block)-len(block) {
				block = make([]byte, 0, blockSize)
			}
			block = append(block, row.Raw...)
			kept.Raw, kept.Cells = block[len(block)-len(row.Raw):], nil
		}
		rows, ranks = append(rows, kept), append(ranks, rank)
	}
	if slices.IsSorted(ranks) {
		return rows
	}
	starts := make([]int, len(rankOf)+2)
	for _, rank := range ranks {
		starts[rank+1]++
	}
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	sorted := make([]Row, len(rows))
	for i, rank := range ranks {
		sorted[starts[rank]] = rows[i]
		starts[rank]++
	}
	return sorted
}

func (r *Row) clone() Row {
	kept := *r
	kept.Raw, kept.Cells = bytes.Clone(r.Raw), make([][]byte, len(r.Cells))
	for i, cell := range r.Cells {
		kept.Cells[i] = bytes.Clone(cell)
	}
	return kept
}

// choiceIsNamed reports whether the choice column names the chosen alternative
// on every row, and does not flag its row.
func (c *cases) choiceIsNamed(t *Reader) bool {
	votes, rows := 0, 0
	first := map[string]string{}
	for _, cells := range t.Ahead() {
		text := c.numbers.plain(textenc.Trim(cells[c.choice]))
		_, isFlag := fields.Flag(text)
		isLabel, id := c.b.Rows.Find(text) >= 0, string(c.idOf(&Row{Cells: cells}))
		if c.b.Unlabelled { // whose labels can be anything, so only what is no flag speaks for one
			isLabel = c.b.Label != nil && !isFlag && !fields.IsMissing(text)
		}
		// Where alternatives are numbered, 1 could be either, but a name is the same on all a case's rows.
		earlier, seen := first[id]
		switch {
		case isLabel && (!isFlag || seen && earlier == string(text)):
			votes++
		case isFlag && (!isLabel || seen):
			votes--
		}
		if rows++; !seen {
			first[id] = string(text)
		}
		if rows == sampleRows {
			break
		}
	}
	return votes > 0
}
