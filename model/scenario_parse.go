package model

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/formula"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// maxChanges is the most changes in one scenario.
const maxChanges = 128

var (
	betweenChanges = regexp.MustCompile(`;|,\s|\sand\s`)
	removal        = regexp.MustCompile(`(?i)^(?:remove|drop|without|no)\s+(.+)$`)
	arithmetic     = regexp.MustCompile(`^(?:([-+*/x])=?|(=|to|up|down)(?:by)?)([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(%?)$`)
	splitNumber    = regexp.MustCompile(`[\s+*/=-]\d+[\s,]\d+\s*%?$`)
	typeset        = strings.NewReplacer("−", "-", "–", "-", "×", "*", "{", "", "}", "")
)

func (m *Model) addChanges(s *Scenario, text string) error {
	if len(text) > 10*maxNameBytes {
		return fmt.Errorf("%.20q... is too long; list its changes one by one under scenarios", text)
	}
	targets := m.targets()
	edits, err := m.readChange(text, targets)
	if parts := betweenChanges.Split(text, -1); err != nil && len(parts) > 1 {
		edits = nil
		for _, part := range parts {
			var more []edit
			if strings.TrimSpace(part) == "" {
				continue
			}
			if more, err = m.readChange(part, targets); err != nil {
				break
			}
			edits = append(edits, more...)
		}
	}
	if err != nil {
		return err
	}
	s.edits = append(s.edits, edits...)
	var removed uint64
	for _, c := range s.edits {
		if c.remove {
			removed |= 1 << c.row
		}
	}
	switch {
	case len(s.edits) > maxChanges*maxRows:
		return errors.New("the scenario makes too many changes; remove some")
	case removed != 0 && bits.OnesCount64(removed) == len(m.rows):
		return errors.New("the scenario removes every alternative; leave at least one")
	}
	return nil
}

// compact is the form in which changes are read: spaces and letter case do not matter.
func compact(text string) string {
	return strings.Join(strings.FieldsFunc(typeset.Replace(strings.ToLower(text)), unicode.IsSpace), "")
}

func (m *Model) readChange(text string, targets []target) ([]edit, error) {
	text = strings.TrimSpace(text)
	var firstErr error
	var matched int
	whole := compact(text)
	for _, t := range targets {
		name := compact(t.name)
		action, ok := strings.CutPrefix(whole, name)
		if !ok || name == "" {
			continue
		}
		edits, err := m.editsOfAll(t, action)
		if t.variable.Categories == nil && (t.variable.field == nil || !t.variable.field.Textual) && splitNumber.MatchString(text) {
			err = errors.New("say how it changes with one number, written as in 1500 or 2.5")
		}
		if f := t.variable.field; err == nil && f != nil && !f.Declared && betweenChanges.MatchString(text) {
			err = errors.New("make one change at a time") // or the others would pass for part of a text
		}
		if err == nil {
			return edits, nil
		}
		// What follows a name that was only the start of another is no action.
		if partial := strings.IndexFunc(action, func(r rune) bool { return unicode.IsLetter(r) || strings.ContainsRune(":._", r) }) == 0; len(name) > matched && (!partial || arithmetic.MatchString(action)) {
			firstErr, matched = fmt.Errorf("in %q: %w", text, err), len(name)
		}
	}
	if words := removal.FindStringSubmatch(text); words != nil {
		return m.removeRow(words[1])
	}
	if firstErr != nil {
		return nil, firstErr
	}
	return nil, m.unknownTarget(text, targets)
}

func (m *Model) unknownTarget(text string, targets []target) error {
	name := text
	if i := strings.IndexAny(text, "+-−*/="); i > 0 {
		name = strings.TrimSpace(text[:i])
	}
	variable, _, _ := strings.Cut(name, ":")
	if err := m.notAField(variable); err != nil {
		return fmt.Errorf("in %q: %w", text, err)
	}
	var names []string
	for _, t := range targets {
		if !t.variable.PerRow && strings.HasPrefix(compact(name), compact(t.name)+":") {
			return fmt.Errorf("in %q: %q has one value for the whole event; write it without an alternative", text, t.name)
		}
		if t.row == family.EveryRow || t.name == t.variable.Name+":"+m.rowLabel(t.row) {
			names = append(names, t.name)
		}
	}
	if _, ok := match(name, names); ok || name == "" {
		return fmt.Errorf("%q is not a change; write a variable and then +10%%, -2, *1.1 or =3", text)
	}
	return fmt.Errorf("in %q: unknown variable %q; %s", text, name, nearest.Hint(name, names))
}

func (m *Model) removeRow(name string) ([]edit, error) {
	if !m.design.Differenced {
		return nil, fmt.Errorf("family %s has no alternatives to remove; change a variable instead", m.spec.Family)
	}
	rows := m.rowLabels()
	alternative, ok := match(name, rows)
	switch {
	case !ok:
		return nil, fmt.Errorf("cannot remove %q, which is not an alternative; %s", name, nearest.Hint(name, rows))
	case alternative == m.spec.Outside:
		return nil, fmt.Errorf("cannot remove %q, the outside option, which is always on offer; remove another", alternative)
	}
	return []edit{{row: slices.Index(rows, alternative), remove: true}}, nil
}

func (m *Model) edits(t target, action string) ([]edit, error) {
	v := t.variable
	times, plus, err := readAction(v, action)
	if err != nil {
		return nil, err
	}
	if t.row != family.EveryRow && !m.hasValue(v, t.row) {
		// A generic coefficient also says what a new cost would do.
		if newValue := slices.Contains(m.spec.Generic, v.Name) && slices.Max(plus) > 0 && (v.field == nil || v.field.Categories == nil); !newValue || m.isOutside(t.row) {
			return nil, fmt.Errorf("%q has no %s to change; name another", m.rowLabel(t.row), v.Name)
		}
	}
	var edits []edit
	for c := range plus {
		switch {
		case !v.PerRow:
			edits = append(edits, edit{row: family.EveryRow, value: v.Index(c, 0), times: times, plus: plus[c]})
			continue
		case m.spec.unlabelled() && t.row == family.EveryRow:
			edits = append(edits, edit{row: everyOffer, value: v.Index(c, 0), times: times, plus: plus[c]})
			continue
		}
		for r := range m.rowLabels() {
			if r == t.row || t.row == family.EveryRow && m.hasValue(v, r) {
				edits = append(edits, edit{row: r, value: v.Index(c, r), times: times, plus: plus[c]})
			}
		}
	}
	return edits, nil
}

// readAction returns the factor, and what to add to each of the variable's columns.
func readAction(v Variable, action string) (times float64, plus []float64, err error) {
	plus = make([]float64, v.Columns())
	parts := arithmetic.FindStringSubmatch(action)
	if f := v.field; v.Categories != nil || f != nil && f.Textual && (parts == nil || f.Declared) {
		return 0, plus, setText(plus, v, action)
	}
	if parts == nil {
		return 0, nil, errors.New("say how it changes, as in +10%, -2.5, *1.1 or =3")
	}
	x, err := strconv.ParseFloat(parts[3], 64)
	op, percent := parts[1]+parts[2], parts[4] != ""
	if op == "-" || op == "down" {
		op, x = "+", -x
	}
	switch adds := op == "+" || op == "up"; {
	case adds && percent && x < -100:
		return 0, nil, errors.New("a fall of more than 100% would change its sign; use a factor, as in *-0.5, if that is meant")
	case adds && percent:
		times = 1 + x/100
	case percent:
		return 0, nil, errors.New("a percentage needs + or -, as in +10%")
	case adds:
		times, plus[0] = 1, x
	case op == "*" || op == "x":
		times = x
	case op == "/":
		times = 1 / x
	default:
		plus[0] = x
	}
	if err != nil || math.Abs(times) > 1e12 || math.Abs(plus[0]) > family.MaxValue {
		return 0, nil, errors.New("the result would be too large; use a smaller change")
	}
	return times, plus, nil
}

// setText writes the columns of a text variable, or the value of a field, that an action sets.
func setText(plus []float64, v Variable, action string) error {
	known, closed := v.Categories, true
	if v.field != nil {
		known, closed = v.field.Categories, v.field.Declared
	}
	value, sets := strings.CutPrefix(action, "=")
	c := slices.IndexFunc(known, func(category string) bool { return compact(category) == value })
	if c >= 0 {
		value = known[c]
	}
	switch {
	case !sets || value == "":
		return fmt.Errorf("%q is text; set it to a category, as in %s = %s", v.Name, v.Name, append(slices.Clone(known), "other")[max(0, min(1, len(known)-1))])
	case c < 0 && closed:
		return fmt.Errorf("%q has no category %q; %s", v.Name, value, nearest.Hint(value, known))
	case v.field != nil:
		plus[0] = new(formula.Reader).Value([]byte(strings.Trim(value, `"'`)))
	case c > 0:
		plus[c-1] = 1
	}
	return nil
}
