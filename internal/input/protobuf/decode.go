package protobuf

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

var errIndex = errors.New("its message indexes name no message of the schema")

// Decode writes the message that data holds after Confluent's message indexes.
func (s *Schema) Decode(data []byte, w *record.Writer) (err error) {
	defer record.Survive(&err) // the library panics on a map's entry that gives its key twice, in different types
	descriptor, data, err := s.indexed(data)
	if err != nil {
		return err
	}
	m := dynamicpb.NewMessage(descriptor)
	if err := (proto.UnmarshalOptions{AllowPartial: true, DiscardUnknown: true, RecursionLimit: record.MaxDepth}).Unmarshal(data, m); err != nil {
		return err
	}
	if writeMessage(w, m); w.Full() {
		return record.ErrTooLarge
	}
	return nil
}

// indexed reads a count and that many positions, which lead from the file
// through nested messages to the one in data. A count of 0 means the first.
func (s *Schema) indexed(data []byte) (m protoreflect.MessageDescriptor, rest []byte, err error) {
	count, n := binary.Varint(data)
	if n <= 0 || count < 0 {
		return nil, nil, errIndex
	}
	rest, within := data[n:], s.file.Messages()
	for range max(count, 1) {
		var i int64
		if count > 0 {
			if i, n = binary.Varint(rest); n <= 0 {
				return nil, nil, errIndex
			}
			rest = rest[n:]
		}
		if i < 0 || i >= int64(within.Len()) {
			return nil, nil, errIndex
		}
		m = within.Get(int(i))
		within = m.Messages()
	}
	return m, rest, nil
}

func writeMessage(w *record.Writer, m protoreflect.Message) {
	if writeKnown(w, m) {
		return
	}
	w.Object()
	fields := m.Descriptor().Fields()
	for i := 0; i < fields.Len() && !w.Full(); i++ {
		w.Key(string(fields.Get(i).Name()))
		writeField(w, m, fields.Get(i))
	}
	w.End()
}

func writeField(w *record.Writer, m protoreflect.Message, f protoreflect.FieldDescriptor) {
	switch {
	// A plain field of proto3 is left out when it is 0, so there its absence is a value.
	case f.Kind() == 0 || !m.Has(f) && (f.Cardinality() == protoreflect.Repeated || f.HasPresence() && !f.HasDefault()):
		w.Null()
	case f.IsList():
		w.List()
		for list, i := m.Get(f).List(), 0; i < list.Len() && !w.Full(); i++ {
			writeValue(w, f, list.Get(i))
		}
		w.End()
	case f.IsMap():
		writeMap(w, f, m.Get(f).Map())
	default:
		writeValue(w, f, m.Get(f))
	}
}

// writeMap sorts the keys, so that a rejection or a draft does not vary from run to run.
func writeMap(w *record.Writer, f protoreflect.FieldDescriptor, entries protoreflect.Map) {
	keys := make([]protoreflect.MapKey, 0, entries.Len())
	for key := range entries.Range {
		keys = append(keys, key)
	}
	slices.SortFunc(keys, func(a, b protoreflect.MapKey) int { return strings.Compare(a.String(), b.String()) })
	w.Object()
	for i := 0; i < len(keys) && !w.Full(); i++ {
		w.Key(keys[i].String())
		writeValue(w, f.MapValue(), entries.Get(keys[i]))
	}
	w.End()
}

func writeValue(w *record.Writer, f protoreflect.FieldDescriptor, v protoreflect.Value) {
	switch f.Kind() {
	case protoreflect.BoolKind:
		w.Bool(v.Bool())
	case protoreflect.Int32Kind, protoreflect.Int64Kind, protoreflect.Sint32Kind, protoreflect.Sint64Kind, protoreflect.Sfixed32Kind, protoreflect.Sfixed64Kind:
		w.Int(v.Int())
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		w.Uint(v.Uint())
	case protoreflect.FloatKind, protoreflect.DoubleKind:
		w.Float(v.Float())
	case protoreflect.StringKind:
		w.String(v.String())
	case protoreflect.BytesKind:
		w.Binary(v.Bytes())
	case protoreflect.MessageKind, protoreflect.GroupKind:
		writeMessage(w, v.Message())
	case protoreflect.EnumKind:
		if symbol := f.Enum().Values().ByNumber(v.Enum()); symbol != nil {
			w.String(string(symbol.Name()))
		} else {
			w.Int(int64(v.Enum()))
		}
	default:
		w.Null()
	}
}
