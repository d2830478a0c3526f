package expr

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// An expression over an event can also compare and choose:
//
//	either     = both {"or" both}
//	both       = negation {"and" negation}
//	negation   = "not" negation | comparison
//	comparison = sum [("==" | "!=" | "<" | "<=" | ">" | ">=") sum]
//	atom       = ... | quoted text | ("min" | "max" | "if") "(" either {"," either} ")"
//
// True is 1. NaN is a missing or undefined value, and spreads to every result
// that depends on it: "0 and x" is 0 whatever x is, as in SQL. Nothing is
// infinite, so that the log of 0 cannot hide in a comparison or a minimum.

// Scope gives the names and the quoted texts of an expression over an event their meaning.
type Scope interface {
	Resolve(name string) (Expr, error)
	// Quoted returns a text's value, which is a [Text] unless it spells a number.
	Quoted(text string) float64
	// Compared is told that x[i] itself is tested for equality with a constant or,
	// if that is NaN, with another entry. It may object.
	Compared(i int, constant float64) error
	// Bounded is told that x[i] itself is tested for lying above or below a constant.
	Bounded(i int, constant float64)
}

// textBits is the exponent of the numbers that stand for texts: the largest that is finite.
const textBits = 0x7fe << 52

// Text returns the number that stands for the text with a hash of 52 bits. It is
// far beyond any that an event may hold, and has no use but to be compared.
func Text(hash uint64) float64 { return math.Float64frombits(textBits | hash&(1<<52-1)) }

// HashOf inverts [Text], and reports whether x stands for a text.
func HashOf(x float64) (hash uint64, isText bool) {
	bits := math.Float64bits(x)
	return bits & (1<<52 - 1), bits&^(1<<52-1) == textBits
}

// Field is the expression x[i], which may be a [Text].
func Field(i int) Expr {
	e := Index(i)
	e.text = true
	return e
}

// ParseEvent compiles an expression over an event. Its result may be a [Text].
func ParseEvent(text string, scope Scope) (Expr, error) {
	p := parser{rest: text, resolve: scope.Resolve, scope: scope}
	e := p.either()
	p.end()
	return e, p.err
}

// Number returns e with NaN in place of a text.
func (e Expr) Number() Expr {
	if value := e.Eval; e.text {
		e.text, e.entry = false, 0
		e.Eval = func(x []float64) float64 {
			v := value(x)
			if _, isText := HashOf(v); isText {
				return math.NaN()
			}
			return v
		}
	}
	return e
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// numeric returns an operand that must be a number.
func (p *parser) numeric(e Expr) Expr {
	if e.text && !e.Varies {
		return p.fail(errors.New("quoted text is used as a number; compare it with == or !=, or put a field's name in {braces}"))
	}
	return e.Number()
}

// finite makes an infinite result NaN, if the expression is over an event.
func (p *parser) finite(e Expr) Expr {
	if value := e.Eval; p.scope != nil {
		e.Eval = func(x []float64) float64 {
			v := value(x)
			return v + (v - v)
		}
	}
	return e
}

// word reads a logical operator, if it comes next: its word, or one of its signs.
func (p *parser) word(word string, signs ...string) bool {
	if p.take(signs...) != "" {
		return true
	}
	found := strings.EqualFold(bareName.FindString(p.rest), word)
	if found {
		p.rest = p.rest[len(word):]
	}
	return found
}

func (p *parser) either() Expr { return p.connect(p.both, 1, "or", "||", "|") }

func (p *parser) both() Expr { return p.connect(p.negation, 0, "and", "&&", "&") }

// connect reads operands joined by an operator that one decisive operand settles.
func (p *parser) connect(operand func() Expr, decisive float64, word string, signs ...string) Expr {
	e := operand()
	for p.word(word, signs...) {
		left, right := p.numeric(e), p.numeric(operand())
		e = p.test(func(x []float64) float64 {
			a, b := left.Eval(x), right.Eval(x)
			switch {
			case !math.IsNaN(a) && truth(a != 0) == decisive, !math.IsNaN(b) && truth(b != 0) == decisive:
				return decisive
			case math.IsNaN(a) || math.IsNaN(b):
				return math.NaN()
			}
			return 1 - decisive
		}, left, right)
	}
	return e
}

// test returns an operation whose result is true or false, and so has no slope.
func (p *parser) test(eval func(x []float64) float64, operands ...Expr) Expr {
	e := p.join(operands...)
	e.Eval, e.Smooth = eval, nil
	return e
}

func (p *parser) negation() Expr {
	defer p.descend()()
	if p.word("not", "!") {
		return p.compare("==", p.numeric(p.negation()), Constant(0))
	}
	return p.comparison()
}

var comparisons = []string{"==", "!=", "<>", "<=", ">=", "≠", "≤", "≥", "<", ">", "="}

func (p *parser) comparison() Expr {
	e := p.sum()
	switch op := p.take(comparisons...); op {
	case "":
		return e
	case "=":
		return p.fail(errors.New(`"=" does not compare; write "=="`))
	default:
		e = p.compare(op, e, p.sum())
	}
	if p.take(comparisons...) != "" {
		return p.fail(errors.New("comparisons cannot be chained; write a < b and b < c"))
	}
	return e
}

func (p *parser) compare(op string, left, right Expr) Expr {
	less, equal, greater := strings.ContainsAny(op, "<≤!≠"), strings.ContainsAny(op, "=≤≥") && op != "!=", strings.ContainsAny(op, ">≥!≠")
	if less == greater {
		p.tell(left, right)
		p.tell(right, left)
	} else {
		for _, pair := range [][2]Expr{{left, right}, {right, left}} {
			if pair[0].entry > 0 && !pair[1].Varies {
				p.scope.Bounded(pair[0].entry-1, pair[1].Eval(nil))
			}
		}
		left, right = p.numeric(left), p.numeric(right)
	}
	return p.test(func(x []float64) float64 {
		a, b := left.Eval(x), right.Eval(x)
		if math.IsNaN(a) || math.IsNaN(b) {
			return math.NaN()
		}
		return truth(less && a < b || equal && a == b || greater && a > b)
	}, left, right)
}

// tell lets the scope know what a bare entry is tested for equality with.
func (p *parser) tell(e, other Expr) {
	var err error
	switch {
	case e.entry == 0:
	case !other.Varies:
		err = p.scope.Compared(e.entry-1, other.Eval(nil))
	case other.text:
		err = p.scope.Compared(e.entry-1, math.NaN())
	}
	if err != nil {
		p.fail(err)
	}
}

// quotes holds each opening quote with its closing one. Word processors curl them.
var quotes = [][2]string{{`"`, `"`}, {`'`, `'`}, {"“", "”"}, {"‘", "’"}}

// quoted reads a text in quotes, if one comes next.
func (p *parser) quoted() (e Expr, ok bool) {
	for _, pair := range quotes {
		if p.scope == nil || p.take(pair[0]) == "" {
			continue
		}
		text, rest, closed := strings.Cut(p.rest, pair[1])
		if !closed {
			return p.fail(fmt.Errorf("a quote is never closed; add %s after the text", pair[1])), true
		}
		value := p.scope.Quoted(text)
		p.rest, e = rest, Constant(value)
		_, e.text = HashOf(value)
		return e, true
	}
	return e, false
}

// callOnSeveral reads the arguments of min, max or if. Each picks one of them.
func (p *parser) callOnSeveral(name string) Expr {
	several := []string{"min", "max", "if"}
	if name = strings.ToLower(name); !slices.Contains(several, name) {
		return p.fail(fmt.Errorf("unknown function %q; %s", name, nearest.Hint(name, slices.Concat(functionNames, several))))
	}
	args := []Expr{p.numeric(p.either())}
	for p.take(",") != "" {
		args = append(args, p.numeric(p.either()))
	}
	var pick picker
	switch {
	case p.take(")") == "":
		return p.expected(`")"`)
	case name == "if" && len(args) != 3:
		return p.fail(errors.New("if takes a condition and two values, as in if(wait > 0, log(wait), 0)"))
	case name == "if":
		args[0].Smooth, pick = nil, branch(args)
	case len(args) < 2:
		return p.fail(fmt.Errorf("%s takes two values or more, as in %[1]s(wait, 30)", name))
	default:
		pick = extreme(args, name == "max")
	}
	e := p.join(args...)
	e.Eval = func(x []float64) float64 {
		_, value := pick(x)
		return value
	}
	e.slope = func(x []float64, i int) float64 {
		arg, _ := pick(x)
		return args[arg].Slope(x, i)
	}
	return e
}

// picker returns which argument a function picks, and the function's value.
type picker func(x []float64) (arg int, value float64)

func branch(args []Expr) picker {
	return func(x []float64) (int, float64) {
		switch holds := args[0].Eval(x); {
		case math.IsNaN(holds):
			return 0, holds
		case holds != 0:
			return 1, args[1].Eval(x)
		}
		return 2, args[2].Eval(x)
	}
}

func extreme(args []Expr, greatest bool) picker {
	return func(x []float64) (best int, record float64) {
		for i, arg := range args {
			v := arg.Eval(x)
			if math.IsNaN(v) {
				return i, v
			}
			if i == 0 || v != record && v > record == greatest {
				best, record = i, v
			}
		}
		return best, record
	}
}
