package decimal

import (
	"bytes"
	"math"
	"strconv"
	"unicode/utf8"
)

// Parse reads a whole text as a number with the given decimal mark, '.' or ','.
// Beyond [Scan] it takes what people write: a plus or a typeset minus, leading
// zeros, no digit on one side of the mark, and thousands set off by spaces,
// apostrophes or the other mark. grouped is true if the other mark did so.
func Parse(text []byte, mark byte) (x float64, grouped, ok bool) {
	if x, n := Scan(text, mark); n == len(text) {
		return x, false, n > 0
	}
	var room [64]byte
	plain := room[:0]
	if rest, negative := cutSign(text); negative {
		plain, text = append(plain, '-'), rest
	} else {
		text = rest
	}
	whole := len(plain)
	var separator rune
	digits, run := 0, 0
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if text[0] == 0xa0 { // Windows-1252's no-break space
			r = '\u00a0'
		}
		if r >= '0' && r <= '9' {
			if r != '0' || len(plain) > whole {
				plain = append(plain, byte(r))
			}
			digits, run, text = digits+1, run+1, text[1:]
			continue
		}
		if r == rune(mark) || !separatesThousands(r) {
			break
		}
		opens := separator == 0 && run >= 1 && run <= 3 && len(plain)-whole == run
		if !opens && (r != separator || run != 3) {
			return 0, false, false
		}
		separator, run, text = r, 0, text[size:]
	}
	if separator != 0 && run != 3 {
		return 0, false, false
	}
	if len(plain) == whole {
		plain = append(plain, '0')
	}
	if len(text) > 0 && text[0] == mark {
		if len(text) > 1 && text[1]-'0' <= 9 {
			digits++
		} else {
			text = text[1:]
			if len(text) > 0 && text[0]|0x20 != 'e' {
				return 0, false, false
			}
		}
	}
	plain = append(plain, text...)
	x, n := Scan(plain, mark)
	if digits == 0 || n != len(plain) {
		return 0, false, false
	}
	return x, separator == '.' || separator == ',', true
}

// Plain is [Parse] with a decimal point, refusing any comma.
func Plain(text []byte) (x float64, ok bool) {
	x, grouped, ok := Parse(text, '.')
	return x, ok && !grouped
}

func cutSign(text []byte) (rest []byte, negative bool) {
	for _, minus := range [...]string{"-", "\u2212"} {
		if rest, ok := bytes.CutPrefix(text, []byte(minus)); ok {
			return rest, true
		}
	}
	return bytes.TrimPrefix(text, []byte("+")), false
}

func separatesThousands(r rune) bool {
	switch r {
	case '.', ',', ' ', '\'', '\u2019', '\u00a0', '\u2009', '\u202f':
		return true
	}
	return false
}

// Append appends the shortest text that reads back as x, with an exponent only
// if x is very small or large.
func Append(dst []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e15) {
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}
