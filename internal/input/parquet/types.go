package parquet

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

var widths = map[format.Type]int{format.Boolean: 1, format.Int32: 4, format.Int64: 8, format.Int96: 12, format.Float: 4, format.Double: 8, format.ByteArray: 0}

// setType finds how a leaf's values are stored, and what they stand for.
func (c *column) setType(e *format.SchemaElement) error {
	var known bool
	c.physical = e.Type.V
	if c.width, known = widths[c.physical]; c.physical == format.FixedLenByteArray {
		c.width, known = int(e.TypeLength.V), e.TypeLength.V > 0
	}
	if !known {
		return errors.New("no known type")
	}
	switch c.physical {
	case format.Boolean:
		c.write = func(w *record.Writer, b []byte) { w.Bool(b[0] != 0) }
	case format.Float:
		c.write = func(w *record.Writer, b []byte) {
			w.Float(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))))
		}
	case format.Double:
		c.write = func(w *record.Writer, b []byte) { w.Float(math.Float64frombits(binary.LittleEndian.Uint64(b))) }
	case format.Int96:
		c.write = writeInt96
	case format.Int32, format.Int64:
		c.write = integerWriter(logicalType(e))
	default:
		c.write = bytesWriter(logicalType(e), c.width)
	}
	return nil
}

// logicalType returns an element's annotation, from the converted type if its writer knew only those.
func logicalType(e *format.SchemaElement) any {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: new(format.MilliSeconds)}, format.TimeUnit{Value: new(format.MicroSeconds)}
	switch e.ConvertedType.V {
	case deprecated.UTF8, deprecated.Enum:
		return new(format.StringType)
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V}
	case deprecated.Date:
		return new(format.DateType)
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &format.TimestampType{Unit: millis}
	case deprecated.TimestampMicros:
		return &format.TimestampType{Unit: micros}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{IsSigned: false}
	}
	return nil
}

func signed(b []byte) int64 {
	if len(b) == 4 {
		return int64(int32(binary.LittleEndian.Uint32(b)))
	}
	return int64(binary.LittleEndian.Uint64(b))
}

func integerWriter(logical any) func(*record.Writer, []byte) {
	switch t := logical.(type) {
	case *format.DecimalType:
		return func(w *record.Writer, b []byte) { w.Scaled(signed(b), int(t.Scale)) }
	case *format.DateType:
		return func(w *record.Writer, b []byte) { w.Date(signed(b)) }
	case *format.TimeType:
		unit := duration(t.Unit)
		return func(w *record.Writer, b []byte) { w.Clock(time.Duration(signed(b)) * unit) }
	case *format.TimestampType: // one without a zone is taken for UTC, as text without one is
		unit := duration(t.Unit)
		return func(w *record.Writer, b []byte) { w.Timestamp(signed(b), unit) }
	case *format.IntType:
		if !t.IsSigned {
			return func(w *record.Writer, b []byte) { w.Uint(uint64(signed(b)) & (math.MaxUint64 >> (64 - 8*len(b)))) }
		}
	}
	return func(w *record.Writer, b []byte) { w.Int(signed(b)) }
}

func duration(unit format.TimeUnit) time.Duration {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return time.Millisecond
	case *format.MicroSeconds:
		return time.Microsecond
	}
	return time.Nanosecond
}

func bytesWriter(logical any, width int) func(*record.Writer, []byte) {
	switch t := logical.(type) {
	case *format.StringType, *format.EnumType:
		return (*record.Writer).Text
	case *format.DecimalType:
		return func(w *record.Writer, b []byte) { w.Decimal(b, int(t.Scale)) }
	case *format.UUIDType:
		if width == record.UUIDSize {
			return (*record.Writer).UUID
		}
	case *format.Float16Type:
		if width == 2 {
			return writeFloat16
		}
	}
	return (*record.Writer).Binary
}

// writeInt96 writes the timestamp of Impala and Spark: nanoseconds into a day, and then its Julian number.
func writeInt96(w *record.Writer, b []byte) {
	const julian1970 = 2_440_588
	w.Time(time.Unix((signed(b[8:])-julian1970)*record.SecondsPerDay, signed(b[:8])))
}

// writeFloat16 writes IEEE 754's binary16: a sign, 5 bits of exponent and 10 of fraction.
func writeFloat16(w *record.Writer, b []byte) {
	const fractionBits, bias, special = 10, 15, 31
	half := int(binary.LittleEndian.Uint16(b))
	exponent, fraction := half>>fractionBits&special, half&(1<<fractionBits-1)
	var x float64
	switch {
	case exponent == 0:
		x = math.Ldexp(float64(fraction), 1-bias-fractionBits)
	case exponent != special:
		x = math.Ldexp(float64(1<<fractionBits|fraction), exponent-bias-fractionBits)
	case fraction == 0:
		x = math.Inf(1)
	default:
		x = math.NaN()
	}
	w.Float(math.Copysign(x, float64(int16(half))))
}
