// Package moment reads the times of events, as milliseconds since 1970 in UTC.
package moment

import (
	"math"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
)

// Earliest and Latest bound the years 1 to 9999, which RFC 3339 can write, in milliseconds.
const Earliest, Latest = -62135596800000, 253402300799999

// Read reads ISO 8601, which is in UTC unless it gives an offset, or a number as [FromNumber] does.
func Read(text []byte) (millis int64, ok bool) {
	if x, ok := decimal.Plain(text); ok {
		return FromNumber(x)
	}
	return readISO(text)
}

// FromNumber reads Unix seconds, milliseconds, microseconds or nanoseconds, whichever
// gives a year before 5138. Eight digits that spell a day from 1900 to 2199 are that day.
func FromNumber(x float64) (millis int64, ok bool) {
	if n := int(x); x >= 19000101 && x <= 21991231 && float64(n) == x {
		if millis, ok = midnight(n/10000, n/100%100, n%100); ok {
			return millis, true
		}
	}
	const mostSeconds = 1e11
	for unit := 1e-3; unit <= 1e6; unit *= 1e3 { // in a millisecond
		if ms := math.Floor(x/unit + 1e-3); math.Abs(ms) < 1e3*mostSeconds {
			return int64(ms), ms >= Earliest
		}
	}
	return 0, false
}

func midnight(year, month, day int) (millis int64, ok bool) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t.UnixMilli(), year > 0 && month >= 1 && month <= 12 && t.Day() == day
}

// cursor walks a text. It is by hand because time.Parse takes one layout at a
// time, and allocates for each that fails.
type cursor struct {
	text   []byte
	failed bool
}

// skip steps over the next byte if it is one of those given.
func (c *cursor) skip(among string) bool {
	for i := 0; i < len(among) && len(c.text) > 0; i++ {
		if c.text[0] == among[i] {
			c.text = c.text[1:]
			return true
		}
	}
	return false
}

func (c *cursor) atDigit() bool { return len(c.text) > 0 && c.text[0]-'0' <= 9 }

// number reads so many digits, whose value must not be over most.
func (c *cursor) number(digits, most int) (n int) {
	for range digits {
		if !c.atDigit() {
			c.failed = true
			return 0
		}
		n, c.text = 10*n+int(c.text[0]-'0'), c.text[1:]
	}
	c.failed = c.failed || n > most
	return n
}

// next reads the two digits of a further part, if there is one.
func (c *cursor) next(separators string, most int) (n int, found bool) {
	if !c.skip(separators) && !c.atDigit() {
		return 0, false
	}
	return c.number(2, most), true
}

func readISO(text []byte) (millis int64, ok bool) {
	c := cursor{text: text}
	year := c.number(4, 9999)
	month, _ := c.next("-/", 12)
	day, _ := c.next("-/", 31)
	millis, ok = midnight(year, month, day)
	if c.skip("Tt ") {
		millis += c.timeOfDay()
		millis -= c.offset()
	}
	return millis, ok && !c.failed && len(c.text) == 0 && millis >= Earliest && millis <= Latest
}

func (c *cursor) timeOfDay() (millis int64) {
	hour := c.number(2, 24)
	minute, _ := c.next(":", 59)
	second, hasSeconds := c.next(":", 60)
	if hasSeconds && c.skip(".,") {
		for unit := 100; unit == 100 || c.atDigit(); unit /= 10 {
			millis += int64(unit * c.number(1, 9))
		}
	}
	millis += 1000 * int64(3600*hour+60*minute+second)
	c.failed = c.failed || hour == 24 && millis > 24*3600*1000
	return millis
}

// offset reads the zone, and returns how far it is ahead of UTC.
func (c *cursor) offset() (millis int64) {
	c.skip(" ")
	if rest := string(c.text); rest == "" || rest == "Z" || rest == "z" || rest == "UTC" || rest == "GMT" {
		c.text = nil
		return 0
	}
	sign := int64(1)
	if c.skip("-") {
		sign = -1
	} else if !c.skip("+") {
		c.failed = true
	}
	hours := c.number(2, 23)
	minutes, _ := c.next(":", 59)
	return sign * 60_000 * int64(60*hours+minutes)
}
