package infer

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Value is recursion.Parameter, with NaN for a number that does not exist.
type Value struct {
	Name                       string
	Estimate, Lower, Upper, SE float64
	AnytimeLower, AnytimeUpper float64

	SEModel, SECluster, SESampling, SEAlgorithm, SEWithin, SEBetween float64
}

// Unknown returns a value of which only the name is known.
func Unknown(name string) Value {
	n := math.NaN()
	return Value{name, n, n, n, n, n, n, n, n, n, n, n, n}
}

// Around returns the ends of the interval with the given radius.
func (v *Value) Around(radius float64) (lower, upper float64) {
	return v.Estimate - radius, v.Estimate + radius
}

// Describe returns the named quantities of f with their uncertainty.
func (e *Estimate) Describe(names []string, f Function) []Value {
	estimates := e.identified(f, len(names))
	all, paths := e.variancesOf(f, estimates), e.bridges(f, estimates)
	values := make([]Value, len(names))
	for i, name := range names {
		v := &values[i]
		if *v = Unknown(name); !sym.Finite(estimates[i]) {
			continue
		}
		m := e.marginOf(all[i], paths[i])
		v.Estimate, v.SE = estimates[i], m.se
		v.Lower, v.Upper = v.Around(m.radius)
		v.AnytimeLower, v.AnytimeUpper = v.Around(m.anytime)
		if e.Persons != nil {
			v.SECluster = math.Sqrt(all[i].byPerson)
		}
	}
	if e.Fit != nil {
		e.splitErrors(values, f, estimates)
	}
	return values
}

// variancesOf returns the variances of each of f's quantities.
func (e *Estimate) variancesOf(f Function, values []float64) []variances {
	all := make([]variances, len(values))
	if e.root == nil {
		return all
	}
	plain := e.spread(f, values, e.root)
	byPerson, bursts := plain, plain
	if e.isClustered() {
		byPerson = e.spread(f, values, sym.Factorize(e.byPerson))
		bursts = e.spread(f, values, sym.Factorize(e.bursts))
	}
	for i := range all {
		all[i] = variances{plain[i] * plain[i], byPerson[i] * byPerson[i], bursts[i] * bursts[i]}
	}
	return all
}

// splitErrors gives a fit's errors, which are those that other packages report: SE is for independent events.
func (e *Estimate) splitErrors(values []Value, f Function, estimates []float64) {
	under := func(covariance sym.Matrix) []float64 { return e.spread(f, estimates, sym.Factorize(covariance)) }
	sandwiched := func(variance sym.Matrix) []float64 { return under(sym.Sandwich(e.inverse, variance)) }
	sampling, modelBased := sandwiched(e.Fit.Sampling), under(e.inverse)
	within, between := sandwiched(e.Fit.Within), sandwiched(e.Fit.Between)
	var clustered []float64
	if e.Fit.Clustered != nil {
		clustered = sandwiched(*e.Fit.Clustered)
	}
	for i := range values {
		v, algorithm := &values[i], math.Hypot(within[i], between[i])
		if !sym.Finite(v.Estimate) {
			continue
		}
		v.SE, v.SESampling, v.SEModel = math.Hypot(sampling[i], algorithm), sampling[i], modelBased[i]
		v.SEAlgorithm, v.SEWithin, v.SEBetween = algorithm, within[i], between[i]
		if clustered != nil {
			v.SECluster = clustered[i]
		}
	}
}
