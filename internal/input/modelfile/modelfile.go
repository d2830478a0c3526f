// Package modelfile reads a model file's YAML, as people write and save it, into
// a struct with yaml tags. It notes where each key stood, and leaves the meaning
// of the keys to package model.
package modelfile

import (
	"fmt"
	"reflect"
	"strings"
)

// maxBytes is the size of the largest model file.
const maxBytes = 1 << 20

// Fault is what keeps a file from being read.
type Fault struct {
	// Line is 0 for a fault in the file as a whole.
	Line int
	// Path leads to the key or list item at fault, if there is one.
	Path    []string
	Message string
}

// path leads through a model file: a key, then keys or list items below it.
type path []string

func (p path) id() string { return strings.ToLower(strings.Join(p, "\x00")) }

func (p path) String() string { return Printable(strings.Join(p, ": ")) }

func (p path) faultAt(line int, format string, args ...any) *Fault {
	return &Fault{line, p, fmt.Sprintf(format, args...)}
}

func faultAt(line int, format string, args ...any) *Fault {
	return path(nil).faultAt(line, format, args...)
}

// Read fills the struct that spec points to.
func Read(data []byte, spec any) (*Places, *Fault) {
	if len(data) > maxBytes {
		return nil, faultAt(0, "a model file is at most 1 MiB, and this is larger; check that it is not the data file")
	}
	root, fault := readYAML(data)
	if fault != nil {
		return nil, fault
	}
	v := reflect.ValueOf(spec).Elem()
	d := decoder{Places: Places{first: root.Line, lines: map[string]int{}, keys: map[string][]string{}}, top: v.Type()}
	return &d.Places, d.decode(v, root, nil)
}

// Places says where a file's keys and list items stood.
type Places struct {
	first int
	lines map[string]int      // by path
	keys  map[string][]string // each mapping's keys in order, by path
}

// Keys lists the entries under a top-level key, in the file's order.
func (p *Places) Keys(key string) []string { return p.keys[key] }

// Line returns the line of as much of a path as the file has.
func (p *Places) Line(at []string) int {
	for ; len(at) > 0; at = at[:len(at)-1] {
		if line, ok := p.lines[path(at).id()]; ok {
			return line
		}
	}
	return p.first
}

// Mentioned returns the line of the first top-level key that text mentions.
func (p *Places) Mentioned(text string) int {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r != '_' && (r < 'a' || r > 'z') }) {
		if line, ok := p.lines[word]; ok {
			return line
		}
	}
	return p.first
}

// KeyOf is the model file's key for a field.
func KeyOf(f reflect.StructField) string {
	key, _, _ := strings.Cut(f.Tag.Get("yaml"), ",")
	return key
}

// KeysOf lists the keys of a struct type.
func KeysOf(t reflect.Type) []string {
	var keys []string
	for f := range t.Fields() {
		keys = append(keys, KeyOf(f))
	}
	return keys
}

// Printable escapes whatever a terminal would act on.
func Printable(text string) string {
	quoted := fmt.Sprintf("%q", text)
	return quoted[1 : len(quoted)-1]
}

// Fold is the form in which names are compared.
func Fold(name string) string { return strings.ToLower(strings.TrimSpace(name)) }
