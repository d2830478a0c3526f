// Package avro reads Avro's binary records and its container files.
//
// twmb/avro parses the schemas. The records are walked by hand, because decoding
// into Go values allocates for each of them: see BenchmarkDecode.
package avro

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/twmb/avro"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// kind is how a value is laid out.
type kind uint8

const (
	null kind = iota
	boolean
	integer
	float
	double
	text
	blob
	fixed
	enum
	array
	mapping
	union
	object
)

var kinds = map[string]kind{
	"null": null, "boolean": boolean, "int": integer, "long": integer, "float": float, "double": double, "string": text, "bytes": blob,
	"fixed": fixed, "enum": enum, "array": array, "map": mapping, "union": union, "record": object, "error": object,
}

// meaning is what a logical type makes of an integer or of bytes.
type meaning uint8

const (
	plain meaning = iota
	date
	clock
	timestamp
	decimal
	uuid
)

var units = map[string]time.Duration{"millis": time.Millisecond, "micros": time.Microsecond, "nanos": time.Nanosecond}

// node is a type. A recursive one leads back to itself.
type node struct {
	kind     kind
	meaning  meaning
	unit     time.Duration
	size     int // of a fixed
	scale    int
	symbols  []string
	element  *node
	branches []*node
	fields   []field
}

type field struct {
	// names holds the field's own and then its aliases, under which a model may still know it.
	names []string
	value *node
}

// Schema is a writer's schema. It is safe for concurrent use.
type Schema struct{ root *node }

// Parse reads a schema, given those that it refers to, each after its own references.
func Parse(schema string, references ...string) (*Schema, error) {
	var cache avro.SchemaCache
	var parsed *avro.Schema
	named := map[string]*node{}
	var root *node
	for _, source := range append(slices.Clip(references), schema) {
		var err error
		if parsed, err = cache.Parse(source); err != nil {
			// Some writers take a table's headings for names, which the specification forbids.
			if parsed, _ = cache.Parse(source, avro.WithLaxNames(nil)); parsed == nil {
				return nil, err
			}
		}
		if root, err = compile(parsed.Root(), "", named); err != nil {
			return nil, err
		}
	}
	return &Schema{root}, nil
}

func compile(s *avro.SchemaNode, namespace string, named map[string]*node) (n *node, err error) {
	k, builtIn := kinds[s.Type]
	if !builtIn {
		for _, name := range []string{fullName(s.Type, namespace), s.Type} {
			if n = named[name]; n != nil {
				return n, nil
			}
		}
		return nil, fmt.Errorf("the type %q is not defined", s.Type)
	}
	n = &node{kind: k, size: s.Size, scale: s.Scale, symbols: s.Symbols}
	n.interpret(s)
	if k == fixed || k == enum || k == object {
		name := fullName(s.Name, s.Namespace)
		named[name], namespace = n, name[:max(strings.LastIndexByte(name, '.'), 0)]
	}
	child := func(s *avro.SchemaNode) (c *node) {
		if err == nil {
			c, err = compile(s, namespace, named)
		}
		return c
	}
	switch k {
	case array:
		n.element = child(s.Items)
	case mapping:
		n.element = child(s.Values)
	case union:
		for i := range s.Branches {
			n.branches = append(n.branches, child(&s.Branches[i]))
		}
	case object:
		taken := map[string]bool{}
		for _, f := range s.Fields {
			taken[f.Name] = true
		}
		for _, f := range s.Fields {
			names := []string{f.Name}
			for _, alias := range f.Aliases {
				if !taken[alias] {
					names, taken[alias] = append(names, alias), true
				}
			}
			n.fields = append(n.fields, field{names, child(&f.Type)})
		}
	}
	return n, err
}

func fullName(name, namespace string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

// interpret applies a logical type. One that is unknown or misplaced is ignored, as the specification asks.
func (n *node) interpret(s *avro.SchemaNode) {
	// A local timestamp has no zone, and is taken for UTC as text without one is.
	name, unit, _ := strings.Cut(strings.TrimPrefix(s.LogicalType, "local-"), "-")
	switch n.unit = units[unit]; {
	case n.kind == integer && name == "date":
		n.meaning = date
	case n.kind == integer && name == "time" && n.unit != 0:
		n.meaning = clock
	case n.kind == integer && name == "timestamp" && n.unit != 0:
		n.meaning = timestamp
	case (n.kind == blob || n.kind == fixed) && name == "decimal":
		n.meaning = decimal
	case n.kind == fixed && name == "uuid" && n.size == record.UUIDSize:
		n.meaning = uuid
	}
}

// nested reports whether a value of the type can be more than a single one.
func (n *node) nested() bool {
	return n.kind == array || n.kind == mapping || n.kind == object || slices.ContainsFunc(n.branches, (*node).nested)
}
