package infer

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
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

// Describe returns the named quantities of f with their uncertainty.
func (e *Estimate) Describe(names []string, f Function) []Value {
	estimates := e.identified(f, len(names))
	values := make([]Value, len(names))
	for i, name := range names {
		values[i] = Unknown(name)
		values[i].Estimate = estimates[i]
	}
	if e.Fit != nil {
		e.plugIn(values, f, estimates)
	} else {
		e.randomScaling(values, f, estimates)
	}
	return values
}

func (e *Estimate) randomScaling(values []Value, f Function, estimates []float64) {
	var sandwich []float64
	if e.root != nil {
		sandwich = e.spread(f, estimates, e.root)
	}
	critical := rsinfer.Critical(e.Level)
	anytime := rsinfer.Anytime((1-anytimeShare)+anytimeShare*e.Level, e.Events, e.AnytimeScale)
	for i, bridge := range e.bridges(f, estimates) {
		v, scale := &values[i], bridge.Scale()
		if sandwich != nil {
			v.SE, scale = reconcile(sandwich[i], bridge)
			v.AnytimeLower, v.AnytimeUpper = v.Around(anytime * v.SE)
		}
		v.Lower, v.Upper = v.Around(critical * scale)
	}
}

// Around returns the ends of the interval with the given radius.
func (v *Value) Around(radius float64) (lower, upper float64) {
	return v.Estimate - radius, v.Estimate + radius
}

// reconcile returns a quantity's standard error and random scale. The sandwich
// and the path measure the same variance, and where they differ by more than
// chance allows, the wider one is believed: the path, when neighbouring events
// are dependent, and the sandwich, when the path has stopped moving.
func reconcile(sandwich float64, bridge rsinfer.Bridge) (se, scale float64) {
	batch, slack := bridge.BatchSE(), 1+chanceGap/math.Sqrt(float64(len(bridge)))
	switch {
	case batch > slack*sandwich:
		return batch, bridge.Scale()
	case batch == 0:
		return sandwich, sandwich / math.Sqrt(6) // a bridge's root mean square
	case slack*batch < sandwich:
		return sandwich, bridge.Scale() * sandwich / batch
	}
	return sandwich, bridge.Scale()
}

func (e *Estimate) plugIn(values []Value, f Function, estimates []float64) {
	under := func(covariance sym.Matrix) []float64 { return e.spread(f, estimates, sym.Factorize(covariance)) }
	sandwiched := func(variance sym.Matrix) []float64 { return under(sym.Sandwich(e.inverse, variance)) }
	sampling, modelBased := sandwiched(e.Fit.Sampling), under(e.inverse)
	within, between := sandwiched(e.Fit.Within), sandwiched(e.Fit.Between)
	var clustered []float64
	if e.Fit.Clustered != nil {
		clustered = sandwiched(*e.Fit.Clustered)
	}
	z := distuv.UnitNormal.Quantile((1 + e.Level) / 2)
	for i := range values {
		v, algorithm := &values[i], math.Hypot(within[i], between[i])
		if !sym.Finite(v.Estimate) {
			continue
		}
		se := math.Hypot(sampling[i], algorithm)
		v.SE, v.SESampling, v.SEModel = se, sampling[i], modelBased[i]
		v.SEAlgorithm, v.SEWithin, v.SEBetween = algorithm, within[i], between[i]
		if clustered != nil {
			v.SECluster, se = clustered[i], math.Hypot(clustered[i], algorithm)
		}
		v.Lower, v.Upper = v.Around(z * se)
	}
}
