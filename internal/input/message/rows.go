package message

import (
	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/model"
)

// readRows reads the list of objects that the walk stepped over. It comes last, so
// that the fields which its rows share are known, and it is known to be well formed.
func (d *Decoder) readRows(packed bool) {
	d.b.BeginRows(&d.wording)
	row := func(_ []byte, i int) int { return d.readRow(i, packed) }
	if packed {
		d.msgpackEach(d.list, d.listDepth+1, row)
	} else {
		d.jsonEach(d.list, d.listDepth+1, row)
	}
	d.b.EndRows(true)
}

// readRow returns failed, having told the builder why, if the other rows need not be read.
func (d *Decoder) readRow(i int, packed bool) int {
	refuse := func(r *model.Rejection) int {
		d.b.Defer(r)
		return failed
	}
	object := func(names *fields.Names) int {
		if packed {
			return d.msgpackMap(i, names, d.listDepth+2)
		}
		return d.jsonObject(i, names, d.listDepth+2)
	}
	if c := byteAt(d.data, i); packed && !IsMap(c) || !packed && c != '{' {
		return refuse(d.notObjects())
	}
	// Where a value goes depends on the label, which may come after it.
	if d.label = d.label[:0]; d.b.InRowLabel != nil {
		strangers := d.strangers
		if object(d.b.InRowLabel); len(d.label) == 0 {
			return refuse(fields.Reject(model.MissingField, "an object in %q has no %q; give each its alternative", d.b.RowsField(), d.b.LabelField()))
		}
		d.strangers = strangers
	}
	row, r := d.b.BeginRow(d.label)
	if r != nil {
		return refuse(r)
	}
	end := object(d.b.InRow(row))
	d.b.EndRow()
	return end
}

func (d *Decoder) notObjects() *model.Rejection {
	return fields.Reject(model.Malformed, "%q is not a list of objects; send one object for each offer, as in [{\"price\":89},{\"price\":120}]", d.b.RowsField())
}

// giveRole gives a single value to a field that has a part in reading rows.
func (d *Decoder) giveRole(f *fields.Field, v *scalar) {
	switch f.Role {
	case fields.List:
		d.b.Defer(d.notObjects())
	case fields.RowLabel:
		d.label = append(d.label[:0], d.textOf(v)...)
	case fields.Mark:
		d.b.Defer(d.b.Mark(d.textOf(v)))
	}
}
