package record

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"
)

// SecondsPerDay converts the formats' dates, which count days and know no leap seconds.
const SecondsPerDay = 24 * 60 * 60

// Time writes an instant as RFC 3339 text in UTC.
func (w *Writer) Time(t time.Time) { w.spelled(t.UTC().AppendFormat(w.scratch[:0], time.RFC3339Nano)) }

// Timestamp is Time for a count of units since 1970. The unit divides a second.
func (w *Writer) Timestamp(n int64, unit time.Duration) {
	perSecond := int64(time.Second / unit)
	w.Time(time.Unix(n/perSecond, n%perSecond*int64(unit)))
}

// Date writes a day, counted from 1970, as in 2026-03-01.
func (w *Writer) Date(days int64) {
	w.spelled(time.Unix(days*SecondsPerDay, 0).UTC().AppendFormat(w.scratch[:0], time.DateOnly))
}

// Clock writes a time of day as in 08:30:00. The hours go on past 24.
func (w *Writer) Clock(d time.Duration) {
	text := fmt.Appendf(w.scratch[:0], "%02d:", d/time.Hour)
	w.spelled(time.Time{}.Add(d).AppendFormat(text, "04:05.999999999"))
}

// Binary writes bytes as text if they are that, and otherwise in hexadecimal, which keeps ids apart.
func (w *Writer) Binary(b []byte) {
	if utf8.Valid(b) {
		w.Text(b)
	} else {
		w.spelled(hex.AppendEncode(w.scratch[:0], b))
	}
}

// UUIDSize is the length of the bytes that UUID takes.
const UUIDSize = 16

// UUID writes one in its usual spelling.
func (w *Writer) UUID(b []byte) {
	w.spelled(fmt.Appendf(w.scratch[:0], "%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]))
}

// Scaled writes n/10^scale as the float that its decimal text would give.
func (w *Writer) Scaled(n int64, scale int) {
	// Up to these a float holds both numbers exactly, so their quotient is rounded only once.
	const exactDigits, exactPower = 1 << 53, 22
	switch {
	case scale == 0:
		w.Int(n)
	case n >= -exactDigits && n <= exactDigits && scale > 0 && scale <= exactPower:
		w.Float(float64(n) / math.Pow10(scale))
	default:
		w.scaledDigits(strconv.AppendInt(w.scratch[:0], n, 10), scale)
	}
}

// Decimal is Scaled for a big-endian number in two's complement.
func (w *Writer) Decimal(b []byte, scale int) {
	// The widest decimal in use has 32 bytes, and the time to spell one grows faster than its length.
	const longest = 256
	negative := len(b) > 0 && int8(b[0]) < 0
	for len(b) > 8 && int8(b[0]) == int8(b[1])>>7 { // the first byte only repeats the sign
		b = b[1:]
	}
	switch {
	case len(b) <= 8:
		var n int64
		if negative {
			n = -1
		}
		for _, c := range b {
			n = n<<8 | int64(c)
		}
		w.Scaled(n, scale)
	case len(b) > longest:
		w.Float(math.NaN())
	default:
		n := new(big.Int).SetBytes(b)
		if negative {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
		w.scaledDigits(n.Append(w.scratch[:0], 10), scale)
	}
}

func (w *Writer) scaledDigits(digits []byte, scale int) {
	if scale == 0 { // an id, which a float would round
		w.spelled(digits)
		return
	}
	w.scratch = strconv.AppendInt(append(digits, 'e'), -int64(scale), 10)
	x, _ := strconv.ParseFloat(string(w.scratch), 64) // out of range it is infinite, which rejects the event
	w.Float(x)
}
