// Package expr compiles arithmetic in named values.
//
//	sum     = product {("+" | "-") product}
//	product = signed {("*" | "/") signed}
//	signed  = ("-" | "+") signed | atom ["^" signed]
//	atom    = number | name | "{" any name "}" | [function] "(" sum ")"
//
// An expression over an event's fields has more, which event.go gives.
package expr

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sauss-stream/sauss-stream/internal/nearest"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

const (
	maxDepth = 64
	// maxSize bounds the operations in one evaluation, which names that stand
	// for other expressions could otherwise multiply without limit.
	maxSize = 10_000
)

// Expr is a compiled expression. It is safe for concurrent use.
type Expr struct {
	Eval func(x []float64) float64
	// Varies is false when the expression reads nothing from x.
	Varies bool
	// Smooth lists the entries of x in which the expression has a slope: those
	// that it reads other than to compare them.
	Smooth []int

	slope func(x []float64, i int) float64 // nil if Smooth is
	size  int
	// entry is i+1 for x[i] itself, and text is true for whatever may be [Text].
	entry int
	text  bool
}

// Slope returns the derivative in x[i]. A comparison has none, even where it jumps.
func (e Expr) Slope(x []float64, i int) float64 {
	if e.slope == nil {
		return 0
	}
	return e.slope(x, i)
}

// Index is the expression x[i].
func Index(i int) Expr {
	slope := func(_ []float64, j int) float64 { return truth(i == j) }
	return Expr{Eval: func(x []float64) float64 { return x[i] }, Varies: true, Smooth: []int{i}, slope: slope, size: 1, entry: i + 1}
}

// Constant is the expression v.
func Constant(v float64) Expr {
	return Expr{Eval: func([]float64) float64 { return v }, size: 1}
}

// Resolver returns what a name stands for.
type Resolver func(name string) (Expr, error)

// function is one of a single number, with its derivative.
type function struct{ value, slope func(float64) float64 }

var (
	functions = map[string]function{
		"exp":   {math.Exp, math.Exp},
		"log":   {math.Log, func(x float64) float64 { return 1 / x }},
		"sqrt":  {math.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) }},
		"pnorm": {normal.CDF, normal.PDF},
		"abs":   {math.Abs, func(x float64) float64 { return truth(x > 0) - truth(x < 0) }},
	}
	functionNames = []string{"exp", "log", "sqrt", "abs", "pnorm"}

	number = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?`)
	// A bare name may hold colons and dots, so time:car needs no braces.
	bareName = regexp.MustCompile(`^[\pL_][\pL\pM\pN_.:]*`)
	// Word processors and papers print these operators.
	typeset = strings.NewReplacer("−", "-", "–", "-", "×", "*", "·", "*", "÷", "/")
)

// Parse compiles one expression.
func Parse(text string, resolve Resolver) (Expr, error) {
	p := parser{rest: text, resolve: resolve}
	e := p.sum()
	p.end()
	return e, p.err
}

// Equations compiles "a = b", or a chain "a = b = c", to each side minus the next.
func Equations(text string, resolve Resolver) ([]Expr, error) {
	p := parser{rest: text, resolve: resolve}
	var differences []Expr
	for left := p.sum(); p.take("==", "=") != ""; {
		right := p.sum()
		differences = append(differences, p.binary("-", left, right))
		left = right
	}
	p.end()
	if p.err == nil && differences == nil {
		return nil, errors.New(`there is no "="; write an equation, such as "cost = 0"`)
	}
	return differences, p.err
}

// A parser keeps its first error, and then has no more text to read.
type parser struct {
	rest    string
	resolve Resolver
	scope   Scope // nil unless the expression is over an event
	depth   int
	err     error
}

func (p *parser) fail(err error) Expr {
	if p.err == nil {
		p.err = err
	}
	p.rest = ""
	return Constant(math.NaN())
}

func (p *parser) expected(what string) Expr {
	if p.rest == "" {
		return p.fail(fmt.Errorf("the text ends too soon; add %s", what))
	}
	return p.fail(fmt.Errorf("%.20q is out of place; write %s there", p.rest, what))
}

// take skips spaces, and reads the first of the tokens that comes next, if any does.
func (p *parser) take(tokens ...string) string {
	p.rest = strings.TrimLeftFunc(p.rest, unicode.IsSpace)
	for _, token := range tokens {
		if rest, ok := strings.CutPrefix(p.rest, token); ok {
			p.rest = rest
			return typeset.Replace(token)
		}
	}
	return ""
}

func (p *parser) end() {
	switch p.take(); {
	case p.rest == "":
	case p.scope != nil:
		p.expected("an operator such as + * == < and or (or put a name with spaces or signs in {braces}, and text in quotes)")
	default:
		p.expected("one of + - * / ^ (or put a name with spaces or signs in {braces})")
	}
}

func (p *parser) sum() Expr { return p.chain(p.product, "+", "-", "−", "–") }

func (p *parser) product() Expr { return p.chain(p.signed, "*", "/", "×", "·", "÷") }

func (p *parser) chain(operand func() Expr, operators ...string) Expr {
	e := operand()
	for op := p.take(operators...); op != ""; op = p.take(operators...) {
		e = p.binary(op, e, operand())
	}
	return e
}

// descend goes one level deeper, and returns the way back.
func (p *parser) descend() (ascend func()) {
	if p.depth++; p.depth > maxDepth {
		p.fail(fmt.Errorf("it is nested more than %d deep; simplify it", maxDepth))
	}
	return func() { p.depth-- }
}

func (p *parser) signed() Expr {
	defer p.descend()()
	if sign := p.take("+", "-", "−", "–"); sign != "" {
		return p.binary(sign, Constant(0), p.signed())
	}
	e := p.atom()
	if p.take("^", "**") != "" {
		return p.binary("^", e, p.signed())
	}
	return e
}

func (p *parser) atom() Expr {
	switch p.take("(", "{") {
	case "(":
		return p.enclosed()
	case "{":
		name, rest, closed := strings.Cut(p.rest, "}")
		if !closed {
			return p.fail(errors.New(`a "{" is never closed; add "}" after the name`))
		}
		p.rest = rest
		return p.named(strings.TrimSpace(name))
	}
	if digits := number.FindString(p.rest); digits != "" {
		v, err := strconv.ParseFloat(digits, 64)
		if err != nil {
			return p.fail(fmt.Errorf("%.20s is too large a number; use a smaller one", digits))
		}
		p.rest = p.rest[len(digits):]
		return Constant(v)
	}
	if e, ok := p.quoted(); ok {
		return e
	}
	name := bareName.FindString(p.rest)
	if name == "" {
		return p.expected("a number, a name or a parenthesis")
	}
	p.rest = p.rest[len(name):]
	if p.take("(") == "" {
		return p.named(name)
	}
	return p.call(name)
}

// call reads a function's arguments, from after its parenthesis.
func (p *parser) call(name string) Expr {
	if name == "Phi" { // but not phi, which is the density
		name = "pnorm"
	}
	f, known := functions[strings.ToLower(name)]
	switch {
	case !known && p.scope != nil:
		return p.callOnSeveral(name)
	case !known:
		return p.fail(fmt.Errorf("unknown function %q; %s", name, nearest.Hint(name, functionNames)))
	}
	arg := p.numeric(p.enclosed())
	e := p.join(arg)
	e.Eval = func(x []float64) float64 { return f.value(arg.Eval(x)) }
	e.slope = func(x []float64, i int) float64 { return chained(f.slope(arg.Eval(x)), arg.Slope(x, i)) }
	return p.finite(e)
}

// chained is the chain rule's product, which is 0 where the inner slope is, however steep the outer.
func chained(outer, inner float64) float64 {
	if inner == 0 {
		return 0
	}
	return outer * inner
}

// join returns all but the value and the slope of an operation on operands.
func (p *parser) join(operands ...Expr) Expr {
	e := Expr{size: 1}
	for _, o := range operands {
		e.Varies, e.size, e.Smooth = e.Varies || o.Varies, e.size+o.size, append(e.Smooth, o.Smooth...)
	}
	slices.Sort(e.Smooth)
	if e.Smooth = slices.Compact(e.Smooth); e.size > maxSize {
		p.fail(fmt.Errorf("it takes more than %d operations; simplify it", maxSize))
	}
	return e
}

func (p *parser) enclosed() Expr {
	whole := p.sum
	if p.scope != nil {
		whole = p.either
	}
	e := whole()
	if p.take(")") == "" {
		return p.expected(`")"`)
	}
	return e
}

func (p *parser) named(name string) Expr {
	e, err := p.resolve(name)
	if err != nil {
		return p.fail(err)
	}
	return e
}

func (p *parser) binary(op string, left, right Expr) Expr {
	left, right = p.numeric(left), p.numeric(right)
	e, a, b, da, db := p.join(left, right), left.Eval, right.Eval, left.Slope, right.Slope
	switch op {
	case "+":
		e.Eval = func(x []float64) float64 { return a(x) + b(x) }
		e.slope = func(x []float64, i int) float64 { return da(x, i) + db(x, i) }
	case "-":
		e.Eval = func(x []float64) float64 { return a(x) - b(x) }
		e.slope = func(x []float64, i int) float64 { return da(x, i) - db(x, i) }
	case "*":
		e.Eval = func(x []float64) float64 { return a(x) * b(x) }
		e.slope = func(x []float64, i int) float64 { return da(x, i)*b(x) + a(x)*db(x, i) }
	case "/":
		e.Eval = func(x []float64) float64 { return a(x) / b(x) }
		e.slope = func(x []float64, i int) float64 { return (da(x, i) - a(x)/b(x)*db(x, i)) / b(x) }
	default:
		strict := p.scope != nil
		e.Eval = func(x []float64) float64 {
			base, power := a(x), b(x)
			if strict && math.IsNaN(base+power) { // math.Pow gives 1 for NaN^0
				return math.NaN()
			}
			return math.Pow(base, power)
		}
		e.slope = func(x []float64, i int) float64 {
			base, power := a(x), b(x)
			return chained(power*math.Pow(base, power-1), da(x, i)) + chained(math.Pow(base, power)*math.Log(base), db(x, i))
		}
	}
	return p.finite(e)
}
