package table

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
)

// Columns returns the positions of the columns that would be read under a header.
// plain says that each row, as a message with the header's names, would give the
// same event: the table is wide, and has all its columns under their exact names.
func (e *Events) Columns(header []string) (columns []int, plain bool) {
	bound := e.bind(header)
	columns = slices.DeleteFunc(bound.columns(false), func(i int) bool { return i < 0 })
	if bound.long && bound.row < 0 && !e.b.Unlabelled { // checkOrder looks for the alternatives in every column
		for i := range header {
			columns = append(columns, i)
		}
	}
	loose := slices.ContainsFunc(columns, func(i int) bool { return e.b.Top.Exact([]byte(header[i])) == nil })
	return columns, !bound.long && !loose && fields.Missing(bound.wants) == 0
}
