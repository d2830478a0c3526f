package parquet

import "github.com/sauss-stream/sauss-stream/internal/input/record"

// Rows are put together as in Dremel (Melnik and others, 2010). Every column has
// at least one entry for each occurrence of the fields above it, so the levels
// of any one column under a field tell whether that is there, and how often.

func (n *node) writeFields(w *record.Writer) {
	for _, child := range n.children {
		if len(child.leaves) == 0 {
			w.Unread(child.name)
		} else {
			w.Key(child.name)
			child.write(w)
		}
	}
}

// write writes a field whose parent is present.
func (n *node) write(w *record.Writer) {
	if len(n.leaves) == 0 { // a map's values, if they are a group without fields
		w.Null()
		return
	}
	first := n.leaves[0]
	present := first.definition() >= n.definition
	if !present {
		for _, c := range n.leaves {
			c.skip(n.definition)
		}
	}
	if !n.repeated {
		if present {
			n.writeValue(w)
		} else {
			w.Null()
		}
		return
	}
	if n.shape == entry {
		w.Object()
	} else {
		w.List()
	}
	for ; present && !w.Full(); present = first.more() && first.repetition() == n.repetition {
		n.writeValue(w)
	}
	w.End()
}

// writeValue writes one occurrence of a field.
func (n *node) writeValue(w *record.Writer) {
	switch {
	case n.leaf != nil:
		n.leaf.writeValue(w)
	case n.shape == wrapper:
		n.children[0].write(w)
	case n.shape == entry:
		n.children[0].write(w)
		w.AsKey()
		n.children[1].write(w)
	default:
		w.Object()
		n.writeFields(w)
		w.End()
	}
}
