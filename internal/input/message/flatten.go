package message

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/model"
)

// Value is one single value of a message.
type Value struct {
	// Name joins the names that lead to the value with dots.
	Name string
	// Index is the value's position in its array, or -1.
	Index int
	// Member is the name of a value within the object that is at Index, or is empty.
	Member string
	Kind   Kind
	Text   string
}

// Flatten lists a message's values in order, without a model. An object in an
// array is one value of the kind Other, followed by its own single values. Anything
// else nested in an array is an Other too, and an empty array is a Null.
func Flatten(data []byte) ([]Value, *model.Rejection) {
	start, packed, r := begin(data)
	if r != nil {
		return nil, r
	}
	w := &walker{data: data}
	each, read, end := w.jsonEach, w.jsonValue, w.endJSON
	kind := func(i int) family { return map[byte]family{'[': array, '{': mapping}[byteAt(data, i)] }
	if packed {
		each, read, end = w.msgpackEach, w.msgpackValue, w.endMsgpack
		kind = func(i int) family { return codes[byteAt(data, i)].family }
	}
	var values []Value
	var v scalar
	single := func(name string, index, i, depth int) int {
		if i = read(i, &v, depth); i != failed {
			values = append(values, Value{name, index, "", v.kind, string(w.textOf(&v))})
		}
		return i
	}
	var inArray bool
	var object func(prefix string, i, depth int) int
	object = func(prefix string, i, depth int) int {
		return each(i, depth, func(key []byte, i int) int {
			const longestName = 1000
			name := prefix + string(key)
			switch name = name[:min(len(name), longestName)]; kind(i) {
			case mapping:
				return object(name+".", i, depth+1)
			case array:
				index := -1
				i = each(i, depth+1, func(_ []byte, i int) int {
					index++
					end := single(name, index, i, depth+1)
					if first := len(values); end != failed && kind(i) == mapping && !inArray {
						inArray = true
						object("", i, depth+2)
						inArray = false
						members := slices.DeleteFunc(values[first:], func(v Value) bool { return v.Index >= 0 })
						for k := range members {
							members[k].Name, members[k].Index, members[k].Member = name, index, members[k].Name
						}
						values = values[:first+len(members)]
					}
					return end
				})
				if index < 0 {
					values = append(values, Value{name, -1, "", Null, "null"})
				}
				return i
			}
			return single(name, -1, i, depth)
		})
	}
	if r := end(object("", start, 1)); r != nil {
		return nil, r
	}
	return values, nil
}
