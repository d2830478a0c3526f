package fields

import (
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// longestName is the length beyond which text is not matched loosely.
const longestName = 1024

// Cell is one value of an event: an input in one row.
type Cell struct {
	In  *Input
	Row int
}

// Field says where the value under one name goes.
type Field struct {
	Name string
	// Cells each take a single value.
	Cells []Cell
	// Rows takes an array with a value for each row.
	Rows *Input
	// Members takes an object.
	Members *Names
	// Offers is true for the list of the alternatives on offer.
	Offers bool
	Role   Role
	// Plain is true if Name stands for itself between JSON's quotes.
	Plain bool
}

// Role is a field's part in reading a message's rows, if it has one.
type Role uint8

// The roles of a field.
const (
	List     Role = iota + 1 // of objects, one for each row
	RowLabel                 // names the row of its object
	Mark                     // flags its object as the chosen one
)

// Names holds the fields of one object.
type Names struct {
	// Closed, if set, is an input whose object may name only the model's rows.
	Closed *Input
	// Last holds the fields by their position in the last object read, which
	// the next one is likely to repeat.
	Last []*Field

	exact   map[string]*Field
	loose   map[string]*Field
	scratch []byte
}

func newNames() *Names { return &Names{exact: map[string]*Field{}, loose: map[string]*Field{}} }

// field returns the field with a name, which it adds if need be.
func (n *Names) field(name string) *Field {
	if f := n.exact[name]; f != nil {
		return f
	}
	f := &Field{Name: name, Plain: !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' })}
	n.exact[name] = f
	key := string(appendLoose(nil, []byte(name)))
	if other, taken := n.loose[key]; !taken {
		n.loose[key] = f
	} else if other != nil {
		n.loose[key] = nil
	}
	return f
}

// alias makes another name for f, unless that is taken.
func (n *Names) alias(name string, f *Field) {
	if n.exact[name] == nil {
		twin := *f
		twin.Name = name
		n.exact[name] = &twin
	}
}

// nest lets a field named "user.income" also be sent as "user":{"income":...}.
func (n *Names) nest(name string, f *Field) {
	head, rest, dotted := strings.Cut(name, ".")
	if !dotted || head == "" || rest == "" {
		return
	}
	parent := n.field(head)
	if parent.Members == nil {
		parent.Members = newNames()
	}
	child := parent.Members.field(rest)
	for _, c := range f.Cells {
		if !slices.Contains(child.Cells, c) {
			child.Cells = append(child.Cells, c)
		}
	}
	if child.Role = f.Role; f.Rows != nil {
		child.Rows, child.Members = f.Rows, f.Members
	}
	parent.Members.nest(rest, f)
}

// Exact returns the field with just that name, or nil.
func (n *Names) Exact(name []byte) *Field { return n.exact[string(name)] }

// Loose returns the one field whose name differs from name at most in letter
// case and in the spaces, dots and underscores between words, or nil.
func (n *Names) Loose(name []byte) *Field {
	if len(name) > longestName {
		return nil
	}
	n.scratch = appendLoose(n.scratch[:0], name)
	return n.loose[string(n.scratch)]
}

// LooseName returns the form in which names are equal if [Names.Loose] would match them.
func LooseName(name string) string { return string(appendLoose(nil, []byte(name))) }

func appendLoose(dst, name []byte) []byte {
	dst = textenc.AppendFolded(dst, name)
	n := 0
	for _, c := range dst {
		if c == ' ' || c == '_' {
			c = '.'
		}
		if c != '.' || n == 0 || dst[n-1] != '.' {
			dst[n] = c
			n++
		}
	}
	return dst[:n]
}

// Match returns the columns of a header that have a name: those spelled exactly
// so if there are any, and otherwise those that match loosely.
func Match(header []string, name string) []int {
	var exact, loose []int
	key := LooseName(name)
	for i, column := range header {
		if column == name {
			exact = append(exact, i)
		} else if LooseName(column) == key {
			loose = append(loose, i)
		}
	}
	if exact != nil {
		return exact
	}
	return loose
}
