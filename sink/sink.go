// Package sink writes a report for people (a table, a page), for spreadsheets
// (CSV) and for programs (JSON, msgpack), and reads the last two back.
// Names from a model file stay text in every form.
package sink

// Options adjust the forms that people read. The zero value is valid.
type Options struct {
	// Truth gives true values by name, to be shown beside the estimates.
	Truth map[string]float64
	// All lists every row of a large covariance in a table. A page always does.
	All bool
	// HowToListAll, if set, ends the row that stands for the rows left out without All.
	HowToListAll string
	// Width is the terminal's width, to which a table's warnings are wrapped
	// and its optional columns dropped. The default is no limit.
	Width int
}
