package display

import (
	"regexp"
	"strconv"
	"sync"
)

// NumberCell writes x with all its digits for a CSV file, or nothing if x is nil.
func NumberCell(x *float64) string {
	if x == nil {
		return ""
	}
	return strconv.FormatFloat(*x, 'g', -1, 64)
}

// formulaStart finds the signs that start a formula, at the start of a cell or
// after a semicolon, where a spreadsheet in many locales starts another.
var formulaStart = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(^|;)([\s\pZ"]*[=+\-@＝＋－＠])`) })

// TextCell writes s so that a spreadsheet does not run it as a formula.
func TextCell(s string) string {
	return formulaStart().ReplaceAllString(Text(s), "$1'$2")
}
