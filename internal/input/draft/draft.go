// Package draft guesses a model file from a table or a log.
package draft

import (
	"bytes"
	"fmt"
	"io"
	"regexp"

	"github.com/sauss-stream/sauss-stream/internal/input/source"
)

// Draft is a model file, and what its user must do before trusting it.
type Draft struct {
	YAML string
	// Tasks holds a sentence for each thing to check or fill in. YAML holds them too.
	Tasks []string
}

// FillIn stands in a draft for a name that the data do not show.
const FillIn = "FILL_IN"

var unfilled = regexp.MustCompile(`(?m)^[^#\n]*[:,[] *` + FillIn + `(_\d)?\b`)

// Unfilled returns the first line of a model file that still has FillIn for a name, or 0.
func Unfilled(file []byte) int {
	at := unfilled.FindIndex(file)
	if at == nil {
		return 0
	}
	return 1 + bytes.Count(file[:at[0]], []byte("\n"))
}

// From drafts a model from the start of a file in any form that a log can have.
// name is how the draft refers to the file.
func From(r io.Reader, name string) (Draft, error) {
	// Unlike a log, a draft can wait for as much as it likes to look at.
	in, format, err := source.Open(r, true, nil)
	if err != nil {
		return Draft{}, fmt.Errorf("%s: %w", name, err)
	}
	defer in.Close()
	s, err := readSample(in, format)
	if err != nil {
		return Draft{}, fmt.Errorf("%s: %w", name, err)
	}
	g := choose(s, name)
	if s.ambiguity != nil {
		g.check("the table cannot be read yet: %v", s.ambiguity)
	}
	if len(s.nested) > 0 && !g.has("rows") {
		g.check("the draft leaves out %s, as arrays of objects are read only if the choice marks or names one of each message's objects, and arrays of arrays never", flowList(s.nested))
	}
	return Draft{g.render(s, name), g.tasks}, nil
}

// guess is a model in the making, with the events that it is drawn from.
type guess struct {
	family  string
	layout  string
	outcome string
	// strength is how well the outcome's name speaks for the reading.
	strength int
	// tried says what came of reading the sample so.
	tried string
	// long is true if each alternative has a row or an object. Those that are
	// unlabelled are `any`, and those that are numbered have only their positions for names.
	long, unlabelled, numbered bool
	// byPosition is true if nothing but their order ties the choice's values to columns.
	byPosition bool
	// rows holds the alternatives, and is empty for the other families.
	rows    []string
	outside string
	// settings are the keys that go between the outcome and the variables.
	settings []setting

	// chosen holds each event's alternative or level, or -1, and absent the
	// alternatives that it did not offer.
	chosen []int
	absent []uint64

	candidates []*variable
	tasks      []string
	leftOut    []omission
}

// setting is a key of the model file, with its value in YAML.
type setting struct{ key, value, comment string }

type omission struct{ name, why string }

// variable is a column, or one for each alternative, that the model could use.
type variable struct {
	name string
	// columns has one entry, or one for each alternative, nil where there is none.
	columns []*column
	// mapped is true if the model file must name the columns.
	mapped     bool
	categories []string
	used       bool
	// source is a long table's column, and flaw a reason found early to leave the variable out.
	source *column
	flaw   string
}

func (v *variable) perRow() bool { return len(v.columns) > 1 }

func (g *guess) check(format string, args ...any) {
	g.tasks = append(g.tasks, fmt.Sprintf(format, args...))
}

func (g *guess) omit(name, why string) { g.leftOut = append(g.leftOut, omission{name, why}) }

func (g *guess) set(key, value, comment string) {
	g.settings = append(g.settings, setting{key, value, comment})
}

// addSingles makes a candidate of each column that has no other job.
func (g *guess) addSingles(columns []*column, taken map[*column]bool) {
	for _, c := range columns {
		switch {
		case taken[c] || c.index > 0:
		case c.index == 0:
			g.omit(c.name, "an array that does not have one value for each alternative")
		default:
			g.candidates = append(g.candidates, &variable{name: c.name, columns: []*column{c}})
		}
	}
}
