package model

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
)

// Source returns a model file that [Parse] turns back into the same model.
func (m *Model) Source() []byte {
	orders := map[string][]string{"derived": m.order.derived, "tests": m.order.tests, "scenarios": m.order.scenarios}
	var b []byte
	for f, v := range reflect.ValueOf(m.spec).Fields() {
		key := modelfile.KeyOf(f)
		if !isSet(v) {
			continue
		}
		if orders[key] == nil {
			if text := flow(v); text != "{}" {
				b = fmt.Appendf(b, "%s: %s\n", key, text)
			}
			continue
		}
		b = fmt.Appendf(b, "%s:\n", key)
		for _, name := range orders[key] {
			b = fmt.Appendf(b, "  %s: %s\n", flow(reflect.ValueOf(name)), flow(v.MapIndex(reflect.ValueOf(name))))
		}
	}
	return b
}

var plainWord = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_.]*$`)

// flow writes a value as one line of YAML. Fingerprints hash this text, so it
// must never change.
func flow(v reflect.Value) string {
	var parts []string
	switch v.Kind() {
	case reflect.Pointer:
		return flow(v.Elem())
	case reflect.String:
		if s := v.String(); plainWord.MatchString(s) && !strings.EqualFold(s, "null") {
			return s
		}
		return strconv.QuoteToASCII(v.String()) // unlike Quote, the same in every version of Unicode
	case reflect.Float64:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case reflect.Slice:
		for _, item := range v.Seq2() {
			parts = append(parts, flow(item))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case reflect.Map:
		for key, item := range v.Seq2() {
			parts = append(parts, flow(key)+": "+flow(item))
		}
	case reflect.Struct:
		for f, item := range v.Fields() {
			if isSet(item) {
				parts = append(parts, modelfile.KeyOf(f)+": "+flow(item))
			}
		}
	default:
		return fmt.Sprint(v.Interface())
	}
	slices.Sort(parts)
	return "{" + strings.Join(parts, ", ") + "}"
}

// identity gives the value of each key that bears on the recursion's state.
// Unset keys are left out, so a key added later changes no fingerprint as long
// as its default is its zero value.
func (m *Model) identity() map[string]string {
	values := map[string]string{}
	for f, v := range reflect.ValueOf(m.spec).Fields() {
		switch key := modelfile.KeyOf(f); key {
		case "name", "derived", "tests", "scenarios":
		default:
			if isSet(v) && flow(v) != "{}" {
				values[key] = flow(v)
			}
		}
	}
	return values
}

// Fingerprint is a hash of all that affects the recursion or the meaning of
// its state: every key but name, derived, tests and scenarios. It is the same
// in every release.
func (m *Model) Fingerprint() string {
	var b []byte
	values := m.identity()
	for _, key := range sortedKeys(values) {
		b = fmt.Appendf(b, "%s: %s\n", key, values[key])
	}
	sum := sha256.Sum256(b)
	return hex.EncodeToString(sum[:16])
}

// Difference says how m differs from other in the keys that [Model.Fingerprint]
// covers, as in "generic was [cost] and is now [cost, time]", where other is the
// earlier model. It is empty when the fingerprints are equal.
func (m *Model) Difference(other *Model) string {
	was, now := other.identity(), m.identity()
	show := func(text string) string {
		const longest = 200
		if text == "" {
			return "not set"
		}
		if len(text) > longest {
			return text[:longest] + "..."
		}
		return text
	}
	var changes []string
	for _, key := range modelfile.KeysOf(reflect.TypeFor[Spec]()) {
		if was[key] != now[key] {
			changes = append(changes, fmt.Sprintf("%s was %s and is now %s", key, show(was[key]), show(now[key])))
		}
	}
	return strings.Join(changes, "; ")
}
