package display

import (
	"math"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// Missing stands for a number that does not exist yet.
const Missing = "-"

// Precision writes the numbers of one row to the same decimal place.
type Precision struct {
	last     int // the power of ten of the last digit
	exponent int // the power of ten written after the digits, or 0
}

// PrecisionOf returns the precision that gives p's standard error, or else its
// interval's half-width, two significant digits. With neither, the estimate gets four.
func PrecisionOf(p recursion.Parameter) Precision {
	var size, spread float64
	for _, x := range []*float64{p.Estimate, p.Lower, p.Upper} {
		if x != nil {
			size = max(size, math.Abs(*x))
		}
	}
	if p.Lower != nil && p.Upper != nil {
		spread = *p.Upper/2 - *p.Lower/2
	}
	if p.SE != nil && *p.SE > 0 && (spread <= 0 || *p.SE < spread) {
		spread = *p.SE
	}
	first := magnitude(max(size, spread))
	last := first - 3
	if spread > 0 {
		last = max(magnitude(spread)-1, first-11)
	}
	if last < -7 && first < -4 || first > 8 {
		return Precision{last, first}
	}
	return Precision{last, 0}
}

// magnitude is the power of ten of x's first digit.
func magnitude(x float64) int {
	if !(x > 1e-300 && x <= math.MaxFloat64) {
		return 0
	}
	return int(math.Floor(math.Log10(x)))
}

// Format writes x, or Missing if x is nil.
func (p Precision) Format(x *float64) string {
	if x == nil {
		return Missing
	}
	s := strconv.FormatFloat(*x/math.Pow10(p.exponent), 'f', max(0, p.exponent-p.last), 64)
	if strings.Trim(s, "-0.") == "" {
		if p.exponent != 0 {
			return "0"
		}
		s = strings.TrimPrefix(s, "-")
	}
	if p.exponent != 0 {
		s += "e" + strconv.Itoa(p.exponent)
	}
	return s
}

// Fixed writes x with the given decimals, or Missing if x is nil.
func Fixed(x *float64, decimals int) string {
	if x != nil && math.Abs(*x) >= 1e12 {
		return strconv.FormatFloat(*x, 'e', decimals, 64)
	}
	return Precision{last: -decimals}.Format(x)
}

// PValue writes a test's p-value.
func PValue(p *float64) string {
	if p != nil && *p < 0.001 {
		return "<0.001"
	}
	return Fixed(p, 3)
}

// Count writes n with its thousands set apart, as in 1,250,000.
func Count(n int64) string {
	s := strconv.FormatInt(n, 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Counted writes n and a regular noun, as in "1 event" and "2 events".
func Counted(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

// Percent writes a confidence level, as in 97.5%.
func Percent(level float64) string { return strconv.FormatFloat(100*level, 'g', 10, 64) + "%" }
