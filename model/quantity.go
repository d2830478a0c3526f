package model

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/expr"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// maxRestrictions is the most equations in one test.
const maxRestrictions = 20

// Quantity is a function of the reported parameters.
type Quantity struct {
	Name string
	// Value takes the parameters in the order of [Model.Names]. It is safe for
	// concurrent use, and is NaN or infinite where the quantity is undefined.
	Value func(natural []float64) float64
}

// Hypothesis says that several quantities are all zero.
type Hypothesis struct {
	Name string
	// Restrictions holds each equation's left side minus its right side.
	Restrictions []Quantity
}

// Derived lists the model file's derived quantities, in the file's order. For
// a model made by [New] they are sorted by name.
func (m *Model) Derived() []Quantity { return slices.Clone(m.derived) }

// Tests lists the model file's tests, ordered like [Model.Derived].
func (m *Model) Tests() []Hypothesis { return slices.Clone(m.tests) }

// Correlations lists the correlations of a choice model's errors, differenced
// against the base, as "corr:bus:rail". It is empty when the covariance has no
// parameters, and for the other families.
func (m *Model) Correlations() []Quantity { return slices.Clone(m.correlations) }

func (m *Model) findCorrelations(index map[string]int) {
	if !m.design.Differenced || len(m.rows) == 0 {
		return
	}
	others := m.rows[1:]
	for i, a := range others {
		for _, b := range others[i+1:] {
			ab, free := index["omega:"+a+":"+b]
			aa, freeA := index["omega:"+a+":"+a]
			bb, freeB := index["omega:"+b+":"+b]
			if !free || !freeB || (!freeA && i > 0) {
				continue
			}
			m.correlations = append(m.correlations, Quantity{"corr:" + a + ":" + b, func(natural []float64) float64 {
				if !freeA {
					return natural[ab] / math.Sqrt(natural[bb])
				}
				return natural[ab] / math.Sqrt(natural[aa]*natural[bb])
			}})
		}
	}
}

// scope resolves the names in expressions.
type scope struct {
	spec     *Spec
	names    []string
	known    map[string]expr.Expr // by folded name
	open     map[string]bool      // the derived names being compiled
	firstErr error                // the innermost failure, which has the right line
}

func (m *Model) compileQuantities() error {
	sc := scope{spec: &m.spec, names: slices.Clone(m.names), known: map[string]expr.Expr{}, open: map[string]bool{}}
	index := make(map[string]int, len(m.names))
	for i, name := range m.names {
		index[name], sc.known[fold(name)] = i, expr.Index(i)
	}
	if m.tastes != nil { // a correlation has its names in either order
		for i, at := range m.tastes.Entries() {
			if at[0] != at[1] {
				sc.known[fold("random_corr:"+m.tastes.Names[at[1]]+":"+m.tastes.Names[at[0]])] = expr.Index(len(m.design.Terms) + i)
			}
		}
	}
	m.findCorrelations(index)
	for _, q := range m.correlations {
		sc.known[fold(q.Name)] = expr.Expr{Eval: q.Value, Varies: true}
		sc.names = append(sc.names, q.Name)
	}
	for _, name := range m.order.derived {
		if _, taken := sc.known[fold(name)]; taken {
			return faultAt("derived", name).says("%q is already the name of a parameter; call it something else", name)
		}
	}
	sc.names = append(sc.names, m.order.derived...)
	for _, name := range m.order.derived {
		e, err := sc.resolve(name)
		if err != nil {
			return sc.firstErr
		}
		m.derived = append(m.derived, Quantity{name, e.Eval})
	}
	for _, name := range m.order.tests {
		h, err := sc.hypothesis(name)
		if err != nil {
			return err
		}
		m.tests = append(m.tests, h)
	}
	return nil
}

func (sc *scope) resolve(name string) (expr.Expr, error) {
	if e, ok := sc.known[fold(name)]; ok {
		return e, nil
	}
	declared, ok := match(name, slices.Collect(maps.Keys(sc.spec.Derived)))
	if !ok {
		return expr.Expr{}, fmt.Errorf("unknown name %q; %s", name, sc.hint(name))
	}
	if sc.open[declared] {
		return expr.Expr{}, fmt.Errorf("%q is defined in terms of itself; write it in terms of the parameters", declared)
	}
	sc.open[declared] = true
	e, err := expr.Parse(sc.spec.Derived[declared], sc.resolve)
	if err != nil {
		if sc.firstErr == nil {
			sc.firstErr = faultAt("derived", declared).says("%v", err)
		}
		return e, err
	}
	sc.known[fold(name)] = e
	return e, nil
}

func (sc *scope) hint(name string) string {
	if parts := strings.Split(name, ":"); len(parts) == 3 && len(sc.spec.Alternatives) > 1 &&
		fold(name) == fold("omega:"+sc.spec.Alternatives[1]+":"+sc.spec.Alternatives[1]) {
		return "that variance is fixed to set the scale, so write 1"
	}
	for _, known := range sc.names {
		if rest, ok := strings.CutPrefix(fold(known), fold(name)); ok && rest != "" && strings.ContainsAny(rest[:1], ":=- ") {
			return fmt.Sprintf("did you mean {%s}?", known)
		}
	}
	return nearest.Hint(name, sc.names)
}

func (sc *scope) hypothesis(name string) (Hypothesis, error) {
	h := Hypothesis{Name: name}
	for _, text := range sc.spec.Tests[name] {
		at := faultAt("tests", name, text)
		differences, err := expr.Equations(text, sc.resolve)
		if err != nil {
			return h, at.says("in %q: %v", text, err)
		}
		for _, d := range differences {
			if !d.Varies {
				return h, at.says("%q compares two numbers; put a parameter on one side", text)
			}
			h.Restrictions = append(h.Restrictions, Quantity{text, d.Eval})
		}
	}
	if n := len(h.Restrictions); n < 1 || n > maxRestrictions {
		return h, faultAt("tests", name).says("a test takes 1 to %d equations, and this has %d; write them as in [\"cost = 0\"]", maxRestrictions, n)
	}
	return h, nil
}
