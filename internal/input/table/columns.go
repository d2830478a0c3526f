package table

// Columns returns the positions of the columns that would be read under a header.
func (e *Events) Columns(header []string) []int { return e.bind(header).columns(false) }
