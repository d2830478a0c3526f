package formula

import (
	"bytes"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/expr"
	"github.com/sauss-stream/sauss-stream/internal/input/decimal"
	"github.com/sauss-stream/sauss-stream/internal/input/moment"
	"github.com/sauss-stream/sauss-stream/internal/input/person"
	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// TruthWord reads true and false, also as spreadsheets in other languages save
// them, or yes and no.
func TruthWord(text []byte) (truth, ok bool) {
	if IsOneOf(text, "true", "yes", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar") {
		return true, true
	}
	return false, IsOneOf(text, "false", "no", "falsch", "faux", "falso", "onwaar")
}

// IsOneOf reports whether text is one of the words, in any letter case.
func IsOneOf(text []byte, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return len(word) == len(text) && bytes.EqualFold(text, []byte(word)) })
}

// Reader gives texts their values, the same in the data as in the model file, so
// that "01" equals 1, "Yes" equals true and "Bus" equals "bus". Its zero value is ready.
type Reader struct{ folded []byte }

// Value returns a number, 1 or 0 for a word of truth, the Unix seconds of a date, or an [expr.Text].
func (r *Reader) Value(text []byte) float64 {
	text = textenc.Trim(text)
	if x, ok := decimal.Plain(text); ok {
		return x
	}
	if truth, ok := TruthWord(text); ok && truth {
		return 1
	} else if ok {
		return 0
	}
	if millis, ok := moment.Read(text); ok {
		return float64(millis) / 1000
	}
	r.folded = textenc.AppendFolded(r.folded[:0], text)
	return expr.Text(person.Of(r.folded))
}

// Spells reports whether x is a text that the model file has. Such a text is a
// value even if, like "none", it would otherwise mean that there is none.
func (p *Plan) Spells(x float64) bool {
	_, ok := p.texts[x]
	return ok
}

// Spelling returns a text that has the value x, or false if x is a number. Only
// the hash is known of a text that the model file does not have, and stands for it.
func (p *Plan) Spelling(x float64) (text string, isText bool) {
	hash, isText := expr.HashOf(x)
	if text, spelled := p.texts[x]; spelled || !isText {
		return text, isText
	}
	return person.ID(hash), true
}
