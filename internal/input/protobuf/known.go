package protobuf

import (
	"math/big"
	"time"

	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// nanoDigits is the scale of the fraction in a Duration and in Money.
const nanoDigits = 9

// writeKnown writes a message that stands for a single value, and reports whether m is one.
func writeKnown(w *record.Writer, m protoreflect.Message) bool {
	d := m.Descriptor()
	// A schema may give these names to messages of its own, so each field's type is checked.
	field := func(number protoreflect.FieldNumber) any {
		if f := d.Fields().ByNumber(number); f != nil && f.Kind() != 0 {
			return m.Get(f).Interface()
		}
		return nil
	}
	whole := func(number protoreflect.FieldNumber) int64 {
		long, _ := field(number).(int64)
		short, _ := field(number).(int32)
		return long + int64(short)
	}
	switch d.FullName() {
	case "google.protobuf.Timestamp":
		w.Time(time.Unix(whole(1), whole(2)))
	case "google.protobuf.Duration":
		writeWithNanos(w, whole(1), whole(2))
	case "google.type.Money":
		writeWithNanos(w, whole(2), whole(3))
	case "google.type.Date":
		w.Date(time.Date(int(whole(1)), time.Month(whole(2)), int(whole(3)), 0, 0, 0, 0, time.UTC).Unix() / record.SecondsPerDay)
	case "google.type.TimeOfDay":
		w.Clock(time.Duration(whole(1))*time.Hour + time.Duration(whole(2))*time.Minute + time.Duration(whole(3))*time.Second + time.Duration(whole(4)))
	case "confluent.type.Decimal":
		unscaled, _ := field(1).([]byte)
		w.Decimal(unscaled, int(whole(3)))
	case "google.protobuf.Value":
		for f := range m.Range {
			if f.Enum() == nil { // its only enum stands for null
				writeField(w, m, f)
				return true
			}
		}
		w.Null()
	case "google.type.Decimal", "google.protobuf.Struct", "google.protobuf.ListValue",
		"google.protobuf.DoubleValue", "google.protobuf.FloatValue", "google.protobuf.BoolValue", "google.protobuf.StringValue", "google.protobuf.BytesValue",
		"google.protobuf.Int32Value", "google.protobuf.Int64Value", "google.protobuf.UInt32Value", "google.protobuf.UInt64Value":
		if d.Fields().Len() != 1 {
			return false
		}
		writeField(w, m, d.Fields().Get(0))
	default:
		return false
	}
	return true
}

// writeWithNanos rounds only once, so that the number is the one its decimal text would give.
func writeWithNanos(w *record.Writer, units, nanos int64) {
	n := big.NewInt(units)
	if n.Mul(n, big.NewInt(int64(time.Second))).Add(n, big.NewInt(nanos)); n.IsInt64() {
		w.Scaled(n.Int64(), nanoDigits)
		return
	}
	x, _ := new(big.Rat).SetFrac(n, big.NewInt(int64(time.Second))).Float64()
	w.Float(x)
}
