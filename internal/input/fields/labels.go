package fields

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// Labels finds which of a list of alternatives, periods, levels or categories a
// value means. Each Find returns -1 for none. It is not safe for concurrent use.
type Labels struct {
	names    []string
	likely   [256]uint16 // by slot: a label's place plus 1
	exact    map[string]int
	folded   map[string]int
	numbers  map[float64]int
	byTruth  [2]int // for two labels such as no and yes
	twoFlags bool
	scratch  []byte
}

// ambiguous marks a loose spelling that two labels share.
const ambiguous = -1

// newLabels lists labels, and for each a second spelling that counts where it
// is not another's first.
func newLabels(names, others []string) *Labels {
	l := &Labels{names: names, exact: map[string]int{}, folded: map[string]int{}, numbers: map[float64]int{}}
	for _, list := range [][]string{others, names} {
		folded, numbers := map[string]int{}, map[float64]int{}
		for i, name := range list {
			l.exact[name] = i
			key := string(textenc.AppendFolded(nil, []byte(name)))
			l.folded[key] = claim(folded, key, i)
			// Beyond 2^53, different integers are the same float.
			if x, ok := decimal.Plain([]byte(name)); ok && math.Abs(x) < 1<<53 {
				l.numbers[x] = claim(numbers, x, i)
			}
		}
	}
	for i, name := range names {
		l.likely[slot([]byte(name))] = uint16(i + 1)
	}
	if len(names) == 2 {
		first, ok0 := Flag([]byte(names[0]))
		second, ok1 := Flag([]byte(names[1]))
		l.twoFlags = ok0 && ok1 && first != second
		l.byTruth[bit(second)] = 1
	}
	return l
}

func claim[K comparable](owners map[K]int, key K, i int) int {
	if _, taken := owners[key]; taken {
		i = ambiguous
	}
	owners[key] = i
	return i
}

// quickly finds most exact matches with one comparison.
func (l *Labels) quickly(text []byte) int {
	if len(text) > 0 {
		if i := int(l.likely[slot(text)]) - 1; i >= 0 && l.names[i] == string(text) {
			return i
		}
	}
	return -1
}

func slot(text []byte) byte { return text[0] + 11*text[len(text)-1] + 47*byte(len(text)) }

// Find matches text exactly if it can, and otherwise whatever its case and
// spaces, as a number, or as a flag.
func (l *Labels) Find(text []byte) int {
	if i := l.quickly(text); i >= 0 {
		return i
	}
	text = textenc.Trim(text)
	if i, ok := l.exact[string(text)]; ok {
		return i
	}
	if len(text) > longestName {
		return -1
	}
	l.scratch = textenc.AppendFolded(l.scratch[:0], text)
	if i, ok := l.folded[string(l.scratch)]; ok {
		return i
	}
	if x, ok := decimal.Plain(text); ok {
		return l.findNumber(x)
	}
	if truth, ok := Flag(text); ok && l.twoFlags {
		return l.byTruth[bit(truth)]
	}
	return -1
}

func (l *Labels) findNumber(x float64) int {
	if i, ok := l.numbers[x]; ok {
		return i
	}
	if l.twoFlags && (x == 0 || x == 1) {
		return l.byTruth[int(x)]
	}
	return -1
}

// has reports whether text is one of the labels, in any case or as a number.
func (l *Labels) has(text []byte) bool {
	text = textenc.Trim(text)
	if x, ok := decimal.Plain(text); ok && math.Abs(x) < 1<<53 {
		return l.hasNumber(x)
	}
	return formula.IsOneOf(text, l.names...)
}

func (l *Labels) hasNumber(x float64) bool {
	_, ok := l.numbers[x]
	return ok
}

// Len is the number of labels.
func (l *Labels) Len() int { return len(l.names) }

// Name returns label i.
func (l *Labels) Name(i int) string { return l.names[i] }

// Hint is the remedy for text that is none of the labels.
func (l *Labels) Hint(text []byte) string { return nearest.Hint(string(text), l.names) }

// Flag reads 1 and 0, true and false, or yes and no, in any case or as initials.
func Flag(text []byte) (truth, ok bool) {
	if text = textenc.Trim(text); len(text) == 1 {
		switch text[0] {
		case '1', 't', 'T', 'y', 'Y':
			return true, true
		case '0', 'f', 'F', 'n', 'N':
			return false, true
		}
	}
	if x, ok := decimal.Plain(text); ok {
		return x == 1, x == 0 || x == 1
	}
	return formula.TruthWord(text)
}

// IsMissing reports whether trimmed text is what a program writes for no value.
func IsMissing(text []byte) bool {
	return len(text) == 0 || formula.IsOneOf(text, "na", ".", "n/a", "#n/a", "<na>", "null", "none", `\n`, "-")
}

// IsNaN reports whether trimmed text reads "NaN", which pandas writes for no value.
func IsNaN(text []byte) bool { return formula.IsOneOf(text, "nan") }

func bit(truth bool) int {
	if truth {
		return 1
	}
	return 0
}
