package parquet

import (
	"errors"
	"fmt"
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// shape is what a group stands for.
type shape uint8

const (
	object  shape = iota // its children are its fields
	wrapper              // it is only its one child, as the outer levels of a list and a map are
	entry                // a map's key and value
)

// node is a field of the schema.
type node struct {
	name     string
	repeated bool
	// A value's definition level counts the optional and repeated fields above it
	// that are present. Its repetition level says which list it continues.
	definition, repetition uint8

	leaf     *column // nil for a group
	shape    shape
	children []*node
	leaves   []*column // those at or under it that are selected
}

// schemaReader builds the tree from its elements, which are listed depth first.
type schemaReader struct {
	elements []format.SchemaElement
	columns  int
}

func readSchema(elements []format.SchemaElement) (*node, error) {
	r := schemaReader{elements: elements}
	root, err := r.read(nil, nil)
	if err == nil && (len(root.children) == 0 || len(r.elements) > 0) {
		err = errors.New("its schema is not one tree of columns")
	}
	return root, err
}

func (r *schemaReader) read(parent *node, path []string) (n *node, err error) {
	if len(r.elements) == 0 || len(path) > record.MaxDepth {
		return nil, errors.New("its schema is incomplete or too deep")
	}
	e := &r.elements[0]
	r.elements, n = r.elements[1:], &node{name: e.Name}
	if parent != nil {
		path, n.definition, n.repetition = append(path, e.Name), parent.definition, parent.repetition
		if e.RepetitionType.V != format.Required {
			n.definition++
		}
		if n.repeated = e.RepetitionType.V == format.Repeated; n.repeated {
			n.repetition++
		}
	}
	if e.Type.Valid && e.NumChildren.V == 0 {
		n.leaf = &column{path: strings.Join(path, "."), index: r.columns, maxDefinition: n.definition, maxRepetition: n.repetition}
		r.columns++
		if err := n.leaf.setType(e); err != nil {
			return nil, fmt.Errorf("the column %q has %w", n.leaf.path, err)
		}
		return n, nil
	}
	for range e.NumChildren.V {
		child, err := r.read(n, path)
		if err != nil {
			return nil, err
		}
		n.children = append(n.children, child)
	}
	if parent != nil {
		n.findShape(e)
	}
	return n, nil
}

// findShape applies the rules for lists and maps in the format's LogicalTypes.md, with those for older writers.
func (n *node) findShape(e *format.SchemaElement) {
	if len(n.children) != 1 || !n.children[0].repeated {
		return
	}
	_, isList := e.LogicalType.Value.(*format.ListType)
	_, isMap := e.LogicalType.Value.(*format.MapType)
	switch inner := n.children[0]; {
	case isList || converted(e, deprecated.List):
		n.shape = wrapper
		// Older writers made the repeated group the element itself.
		if len(inner.children) == 1 && !inner.children[0].repeated && inner.name != "array" && inner.name != n.name+"_tuple" {
			inner.shape = wrapper
		}
	case isMap || converted(e, deprecated.Map) || converted(e, deprecated.MapKeyValue):
		if n.shape = wrapper; len(inner.children) == 2 && inner.children[0].leaf != nil && !inner.children[0].repeated {
			inner.shape = entry
		}
	}
}

func converted(e *format.SchemaElement, t deprecated.ConvertedType) bool {
	return e.ConvertedType.Valid && e.ConvertedType.V == t
}

// choose finds the selected leaves.
func (n *node) choose(s record.Selection) {
	if n.leaf != nil {
		n.leaves = []*column{n.leaf}
	}
	for _, child := range n.children {
		within, needed := s, true
		switch n.shape {
		case object:
			within, needed = s.Field(child.name)
		case entry:
			within = nil
		}
		if needed {
			child.choose(within)
			n.leaves = append(n.leaves, child.leaves...)
		}
	}
}
