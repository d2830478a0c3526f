package infer

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// A random coefficient's variance has an ordinary estimate, even at 0. Its root
// has not, as its slope is infinite there. So a standard deviation takes its
// lower end from the variance's, and enters other quantities as a line in the variance.

// tasteVariances describes the random coefficients' variances, on the reported scale.
func (e *Estimate) tasteVariances() []Value {
	if t := e.problem.Traits.Tastes; t != nil && e.ofTastes == nil {
		natural := make([]float64, len(e.problem.Model.Names()))
		e.ofTastes = e.Describe(t.Names, func(dst, theta []float64) {
			e.Scorer.Natural(natural, theta)
			for k, sd := range natural[e.problem.Coefficients:][:len(dst)] {
				dst[k] = sd * math.Abs(sd)
			}
		})
	}
	return e.ofTastes
}

// tangent is the root's slope at a variance. Near 0 it is that of the chord from 0 to the interval's end.
func tangent(v Value) float64 {
	return 1 / math.Sqrt(max(4*v.Estimate, v.Upper-v.Estimate))
}

// chord is the root's slope from a variance down to its interval's lower end. A test
// takes it, as with the tangent a standard deviation would seem twice as many errors from 0 as it is.
func chord(v Value) float64 {
	return 1 / (math.Sqrt(max(v.Estimate, v.Upper-v.Estimate)) + math.Sqrt(max(0, v.Lower)))
}

// natural returns the function for the model's parameters, and then the others.
func (e *Estimate) natural(others []model.Quantity, slope func(Value) float64) Function {
	n, variances := len(e.problem.Model.Names()), e.tasteVariances()
	return func(dst, theta []float64) {
		e.Scorer.Natural(dst[:n], theta)
		for k, v := range variances {
			sd := &dst[e.problem.Coefficients+k]
			*sd = math.Sqrt(v.Estimate) + slope(v)*(*sd*math.Abs(*sd)-v.Estimate)
		}
		for i, q := range others {
			dst[n+i] = q.Value(dst[:n])
		}
	}
}

func (e *Estimate) namesWith(others []model.Quantity) []string {
	names := e.problem.Model.Names()
	for _, q := range others {
		names = append(names, q.Name)
	}
	return names
}

// MayBeZero lists the random coefficients, by their order, whose variance's interval reaches 0.
func (e *Estimate) MayBeZero() (tastes []int) {
	for k, v := range e.tasteVariances() {
		if v.Lower <= 0 {
			tastes = append(tastes, k)
		}
	}
	return tastes
}

// Parameters describes the model's parameters, and then other quantities made from them.
func (e *Estimate) Parameters(others []model.Quantity) []Value {
	values := e.Describe(e.namesWith(others), e.natural(others, tangent))
	t := e.problem.Traits.Tastes
	if t == nil {
		return values
	}
	own, derived := values[:len(values)-len(others)], values[len(values)-len(others):]
	doubtful := e.MayBeZero()
	for i, at := range t.Entries() {
		v := &own[e.problem.Coefficients+i]
		inDoubt := slices.Contains(doubtful, at[0]) || slices.Contains(doubtful, at[1])
		for side, end := range v.ends() {
			switch {
			case math.IsNaN(*end):
			case at[0] == at[1]:
				// A variance's error grows with it, so its own upper end is too low, and the line's is kept.
				root := math.Sqrt(max(0, *e.ofTastes[i].ends()[side]))
				if side%2 == 0 || root > *end {
					*end = root
				}
			case inDoubt:
				*end = float64(side%2*2 - 1)
			default:
				*end = min(max(*end, -1), 1)
			}
		}
		if inDoubt {
			widen(derived, others, own, e.problem.Coefficients+i)
		}
	}
	return values
}

// ends points at the lower and upper ends of the interval, and then of the anytime one.
func (v *Value) ends() [4]*float64 {
	return [4]*float64{&v.Lower, &v.Upper, &v.AnytimeLower, &v.AnytimeUpper}
}

// widen makes the quantities' intervals hold their values at the ends of one parameter's.
// No slope shows those: the share of people who like a feature is flat at a standard deviation of 0.
func widen(values []Value, quantities []model.Quantity, parameters []Value, i int) {
	at := make([]float64, len(parameters))
	for j, p := range parameters {
		at[j] = p.Estimate
	}
	for side, end := range parameters[i].ends() {
		if at[i] = *end; !sym.Finite(*end) {
			continue
		}
		for q := range values {
			if x := quantities[q].Value(at); !math.IsNaN(x) {
				own := values[q].ends()
				lower, upper := own[side/2*2], own[side/2*2+1]
				*lower, *upper = min(*lower, x), max(*upper, x)
			}
		}
	}
}

// tasteError is the standard error of the variance that the tastes add to the
// utilities, in units of the whole that an event's information on their means implies.
func (e *Estimate) tasteError() float64 {
	t := e.problem.Traits.Tastes
	if t == nil {
		return 0
	}
	slope := make([]float64, e.problem.Size)
	for i, at := range t.Entries() {
		slope[e.problem.Coefficients+i] = e.Hessian.Row(t.Terms[at[0]])[t.Terms[at[1]]] * at.Times() / e.Events
	}
	return math.Sqrt(e.inverse.Form(slope))
}
