package formula

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/expr"
	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// An expression reads a row's label, its code, and then its fields.
const (
	labelEntry = iota
	codeEntry
	firstField
)

// Label is the name by which an expression knows its row's alternative.
const Label = "alternative"

// Config is the part of a model file that formulas are compiled from.
type Config struct {
	Compute               map[string]string
	Keep, Offered, Weight string
	Variables             []Variable
	// Rows names the alternatives or periods, and Codes gives each as the data spell it.
	Rows, Codes []string
	// Unlabelled is true if the rows have no names, and vary in number.
	Unlabelled bool
	// RowField is the field that names a row in the data, if any does.
	RowField string
	// Outcome is the field of the outcome, which keep may read if OutcomeIsOne.
	Outcome      string
	OutcomeIsOne bool
	// Single lists fields that have one value for an event, and ByRow those that cannot.
	Single, ByRow []string
}

// Variable is one of the model's, which is computed or else is a field.
type Variable struct {
	Name       string
	PerRow     bool
	Categories []string
}

// Error is a fault in the model file, under the keys in Path.
type Error struct {
	Path    []string
	Message string
}

func (e *Error) Error() string { return e.Message }

// compiler is the scope of the formula in hand.
type compiler struct {
	Config
	plan    *Plan
	reader  Reader
	done    map[string]*Formula // by name under compute; nil while it is being compiled
	current *Formula
}

// Compile returns a plan whose slots are yet to be placed. It has an output for
// each variable, in order, and then one for the weight.
func Compile(config Config) (*Plan, *Error) {
	p := &Plan{Outside: -1, Rows: max(1, len(config.Rows)), texts: map[float64]string{}}
	c := &compiler{Config: config, plan: p, done: map[string]*Formula{}}
	if p.Labels, p.Codes = c.values(c.Rows), c.values(c.Codes); c.Unlabelled {
		p.Rows = 0
	}
	if err := c.compileAll(); err != nil {
		fault, _ := errors.AsType[*Error](err)
		return nil, fault
	}
	return p, nil
}

func (c *compiler) compileAll() (err error) {
	p := c.plan
	for _, v := range c.Variables {
		if _, computed := c.computed(v.Name); !computed && !c.namesRow(v.Name) {
			f := &p.Fields[c.field(v.Name)]
			f.Variable, f.PerRow = true, v.PerRow
		}
	}
	for _, v := range c.Variables {
		if err := c.addOutput(v); err != nil {
			return err
		}
	}
	if c.Weight != "" {
		if err := c.addOutput(Variable{Name: c.Weight}); err != nil {
			return err
		}
		p.Weight = &p.Outputs[len(p.Outputs)-1]
	}
	if p.Keep, err = c.condition("keep", c.Keep); err != nil {
		return err
	}
	if p.Offered, err = c.condition("offered", c.Offered); err != nil {
		return err
	}
	if p.Offered != nil && c.OutcomeIsOne { // an encoder needs a place for a choice that the model does not list
		c.field(c.Outcome)
	}
	for _, name := range slices.Sorted(maps.Keys(c.Compute)) {
		if c.done[name] == nil {
			return &Error{[]string{"compute", name}, "nothing uses it; list it among the variables, or remove it"}
		}
	}
	return nil
}

func (c *compiler) values(texts []string) (values []float64) {
	for _, text := range texts {
		values = append(values, c.Quoted(text))
	}
	return values
}

func index(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

// computed returns name as compute spells it.
func (c *compiler) computed(name string) (string, bool) {
	for key := range c.Compute {
		if strings.EqualFold(key, name) {
			return key, true
		}
	}
	return "", false
}

// namesRow reports whether a name is that of the field from which named rows are known.
func (c *compiler) namesRow(name string) bool {
	return len(c.Rows) > 0 && strings.EqualFold(name, c.RowField)
}

// field returns a field's place in the plan, to which it adds it if need be.
func (c *compiler) field(name string) int {
	p := c.plan
	i := slices.IndexFunc(p.Fields, func(f Field) bool { return strings.EqualFold(f.Name, name) })
	if i < 0 {
		outcome := strings.EqualFold(name, c.Outcome)
		perRow := (len(c.Rows) > 0 || c.Unlabelled) && !outcome && index(c.Single, name) < 0
		i, p.Fields = len(p.Fields), append(p.Fields, Field{Name: name, PerRow: perRow, Outcome: outcome, Textual: outcome})
	}
	return i
}

func (c *compiler) addOutput(v Variable) (err error) {
	p := c.plan
	o := Output{Name: v.Name, Formula: &Formula{Text: v.Name}, PerRow: v.PerRow, Categories: c.values(v.Categories)}
	at := []string{"weight"}
	switch name, computed := c.computed(v.Name); {
	case computed:
		if o.Formula, err = c.compute(name); err != nil {
			return err
		}
		at = []string{"compute", name}
	case c.namesRow(v.Name):
		o.expr, o.labels = expr.Field(codeEntry), true
	default:
		i := c.field(v.Name)
		o.expr, o.Fields = expr.Field(firstField+i), []int{i}
		if f := &p.Fields[i]; v.Categories != nil {
			f.Textual, f.Declared, f.Compared, f.Categories = true, true, o.Categories, v.Categories
		}
	}
	if err := c.readsNoOutcome(o.Formula, at); err != nil {
		return err
	}
	if !v.PerRow {
		if err := c.makeSingle(o, at); err != nil {
			return err
		}
	}
	if len(p.Outputs) < len(c.Variables) {
		for _, i := range o.Fields {
			f := &p.Fields[i]
			f.Feeds, f.Smooth = true, f.Smooth || v.Categories == nil && slices.Contains(o.expr.Smooth, firstField+i)
		}
	}
	p.Outputs = append(p.Outputs, o)
	return nil
}

func (c *compiler) readsNoOutcome(f *Formula, at []string) error {
	if slices.ContainsFunc(f.Fields, func(i int) bool { return c.plan.Fields[i].Outcome }) {
		return &Error{at, fmt.Sprintf("it reads %q, which is what the model explains; only keep may do that", c.Outcome)}
	}
	return nil
}

// makeSingle gives the fields of an output that has one value for an event one value too.
func (c *compiler) makeSingle(o Output, at []string) error {
	const varies = "%q must have one value for an event, and it reads %q, which varies by alternative; list it under generic, or make it from other fields"
	if o.labels {
		return &Error{at, fmt.Sprintf(varies, o.Name, Label)}
	}
	for _, i := range o.Fields {
		f := &c.plan.Fields[i]
		if f.PerRow && (f.Variable || index(c.ByRow, f.Name) >= 0) {
			return &Error{at, fmt.Sprintf(varies, o.Name, f.Name)}
		}
		f.PerRow = false
	}
	return nil
}

func (c *compiler) compute(name string) (*Formula, error) {
	if f, begun := c.done[name]; f != nil {
		return f, nil
	} else if begun {
		return nil, fmt.Errorf("%q is defined in terms of itself; if it is made from a field of that name, call the result something else", name)
	}
	c.done[name] = nil
	f, err := c.parse(c.Compute[name], "compute", name)
	c.done[name] = f
	return f, err
}

func (c *compiler) condition(key, text string) (*Formula, error) {
	if text == "" {
		return nil, nil
	}
	f, err := c.parse(text, key)
	switch {
	case err != nil:
		return nil, err
	case !f.expr.Varies:
		return nil, &Error{[]string{key}, `it reads no field, so it is the same for every event; write a condition, as in age >= 18, with only texts in quotes`}
	case key != "keep" || !c.OutcomeIsOne:
		err = c.readsNoOutcome(f, []string{key})
	}
	f.expr = f.expr.Number()
	return f, err
}

func (c *compiler) parse(text string, at ...string) (*Formula, error) {
	f, outer := &Formula{Title: strings.Join(at, ": "), Text: text}, c.current
	c.current = f
	var err error
	f.expr, err = expr.ParseEvent(text, c)
	c.current = outer
	if _, placed := errors.AsType[*Error](err); err != nil && !placed {
		err = &Error{at, err.Error()}
	}
	if err != nil {
		return nil, err
	}
	slices.Sort(f.Fields)
	f.Fields = slices.Compact(f.Fields)
	return f, nil
}

// Resolve is part of [expr.Scope]. A name that is nothing else is a field.
func (c *compiler) Resolve(name string) (expr.Expr, error) {
	f := c.current
	if key, ok := c.computed(name); ok {
		used, err := c.compute(key)
		if err != nil {
			return expr.Expr{}, err
		}
		f.uses, f.Fields, f.labels = append(f.uses, used), append(f.Fields, used.Fields...), f.labels || used.labels
		return used.expr, nil
	}
	isLabel := strings.EqualFold(name, Label)
	switch {
	case name == "":
		return expr.Expr{}, errors.New("the braces are empty; put a field's name in them")
	case strings.EqualFold(name, "true") || strings.EqualFold(name, "false"):
		return expr.Constant(c.Quoted(name)), nil
	case isLabel && c.Unlabelled && c.RowField != "":
		name = c.RowField
	case isLabel && (c.Unlabelled || len(c.Rows) > 0):
		f.labels = true
		return expr.Field(labelEntry), nil
	case c.namesRow(name):
		f.labels = true
		return expr.Field(codeEntry), nil
	}
	i := c.field(name)
	c.plan.Fields[i].Computed, f.Fields = true, append(f.Fields, i)
	return expr.Field(firstField + i), nil
}

// Quoted is part of [expr.Scope].
func (c *compiler) Quoted(text string) float64 {
	x := c.reader.Value([]byte(text))
	if _, isText := expr.HashOf(x); isText && !c.plan.Spells(x) {
		c.plan.texts[x] = strings.TrimSpace(text)
	}
	return x
}

// Compared is part of [expr.Scope]. It refuses a label that no row has, as the
// test would quietly be false for ever. But `offered` may name a row of the data
// that the model leaves out.
func (c *compiler) Compared(entry int, constant float64) error {
	p := c.plan
	text, isText := p.Spelling(constant)
	if !isText {
		text = fmt.Sprint(constant)
	}
	if entry >= firstField {
		f := &p.Fields[entry-firstField]
		if r := slices.Index(p.Labels, constant); f.Outcome && r >= 0 && !slices.Contains(p.Codes, constant) {
			return fmt.Errorf("%q holds codes, so it is never %q; compare it with %s", f.Name, text, c.Codes[r])
		}
		f.Textual = f.Textual || isText || math.IsNaN(constant)
		if !math.IsNaN(constant) && !slices.Contains(f.Compared, constant) && !f.Declared {
			if f.Compared = append(f.Compared, constant); isText {
				f.Categories = append(f.Categories, text)
			}
		}
		return nil
	}
	values, names := p.Labels, c.Rows
	if entry == codeEntry {
		values, names = p.Codes, c.Codes
	}
	switch near, isNear := nearest.Name(text, names); {
	case c.Unlabelled && isText:
		return fmt.Errorf("the offers have no labels, so %s is an offer's position; name the field that holds %q under alternative", Label, text)
	case c.Unlabelled || math.IsNaN(constant) || slices.Contains(values, constant):
		return nil
	case c.current.Title != "offered":
		return fmt.Errorf("no row has the label %q; %s", text, nearest.Hint(text, names))
	case isNear && len(text) > 3: // shorter labels are all near each other
		return fmt.Errorf("no row has the label %q; did you mean %q?", text, near)
	}
	return nil
}

// Bounded is part of [expr.Scope].
func (c *compiler) Bounded(entry int, constant float64) {
	if entry >= firstField {
		f := &c.plan.Fields[entry-firstField]
		f.Bounds = append(f.Bounds, constant)
	}
}
