// Package draft guesses a model file from a table or a log.
package draft

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"regexp"

	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/model"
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
	g := guessLayout(s)
	if s.ambiguity != nil {
		g.check("the table cannot be read yet: %v", s.ambiguity)
	}
	if len(s.nested) > 0 {
		g.check("arrays of objects or of arrays are not read, so the draft leaves out %s; send each variable by itself, as in \"cost\":{\"car\":4.1,\"bus\":2}", flowList(s.nested))
	}
	g.screen()
	if _, err := model.Parse([]byte(g.render(s, name)), "draft"); err != nil {
		g.check("the draft is not yet a valid model: %s", quote(err.Error()))
	}
	return Draft{g.render(s, name), g.tasks}, nil
}

// guessLayout tries the layouts in the order of how sure their signs are.
func guessLayout(s *sample) *guess {
	if g := wideByNames(s); g != nil {
		return g
	}
	if g := wideByFlags(s); g != nil {
		return g
	}
	if g := longChoices(s); g != nil {
		return g
	}
	if g := wideByPosition(s); g != nil {
		return g
	}
	return cmp.Or(singleOutcome(s), unknown(s))
}

// guess is a model in the making, with the events that it is drawn from.
type guess struct {
	family  string
	layout  string
	outcome string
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
