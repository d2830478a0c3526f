package xlsx

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/record"
)

// display is what a cell's format shows of its number. Nothing else marks a date.
type display uint8

const (
	number display = iota
	date
	clock
	dateAndClock
)

// readDisplays returns the display of each of the workbook's styles.
func (b *workbook) readDisplays() ([]display, error) {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var file struct {
		Formats []format `xml:"numFmts>numFmt"`
		Styles  []format `xml:"cellXfs>xf"`
	}
	if part := b.linked("styles"); part != "" {
		if err := b.unmarshal(part, &file); err != nil {
			return nil, err
		}
	}
	own := map[int]display{}
	for _, f := range file.Formats {
		own[f.ID] = displayOf(f.Code)
	}
	displays := make([]display, len(file.Styles))
	for i, style := range file.Styles {
		var ok bool
		if displays[i], ok = own[style.ID]; !ok {
			displays[i] = builtIn(style.ID)
		}
	}
	return displays, nil
}

// builtIn knows the formats that ECMA-376 numbers in part 1, 18.8.30. From 27 to 36 and from 50 on they are East Asian.
func builtIn(id int) display {
	switch {
	case id == 22:
		return dateAndClock
	case id >= 18 && id <= 21, id == 32, id == 33, id >= 45 && id <= 47:
		return clock
	case id >= 14 && id <= 17, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return date
	}
	return number
}

var (
	// ofClock is a count of hours, minutes or seconds that does not wrap round, or seconds with a fraction.
	ofClock = regexp.MustCompile(`\[(h+|m+|s+)\](\.0+)?|s\.0+`)
	// literal is whatever in a format's code is no placeholder: text, padding, a colour, a currency or a condition.
	literal = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm`)
)

func displayOf(code string) display {
	code = literal.ReplaceAllString(ofClock.ReplaceAllString(strings.ToLower(code), "h"), "")
	hasClock := strings.ContainsAny(code, "hs")
	// Beside hours or seconds, m is minutes.
	switch hasDate := strings.ContainsAny(code, "yd") || !hasClock && strings.Contains(code, "m"); {
	case strings.ContainsAny(code, "0#?"): // digits, with a unit that lacks its quotes
		return number
	case hasDate && hasClock:
		return dateAndClock
	case hasDate:
		return date
	case hasClock:
		return clock
	}
	return number
}

// The days from each of a workbook's two calendars' day 0 to 1970, and the last day of the year 9999.
const epoch1900, epoch1904, lastDay = 25_569, 24_107, 2_958_465

// write writes a cell's number, which for a date counts days.
func (d display) write(w *record.Writer, x float64, epoch int64) {
	if d == number || !(x >= 0 && x < lastDay+1) {
		w.Float(x)
		return
	}
	// Excel keeps a time to the millisecond, and the rest is rounding.
	const perDay = record.SecondsPerDay * 1000
	millis := int64(math.Round(x * perDay))
	if d == clock && x < float64(math.MaxInt64/(24*time.Hour)) {
		w.Clock(time.Duration(millis) * time.Millisecond)
		return
	}
	// The calendar of 1900 counts a 29 February, day 60, which that year did not have.
	if epoch == epoch1900 && x < 60 {
		epoch--
	}
	if millis -= epoch * perDay; d == date && millis%perDay == 0 {
		w.Date(millis / perDay)
	} else {
		w.Timestamp(millis, time.Millisecond)
	}
}
