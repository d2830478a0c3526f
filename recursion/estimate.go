package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// estimate gives intervals for any smooth function of the working parameters.
type estimate struct {
	*shape
	*summary
	level float64
	// theta is Theta made valid, and scorer is set to it.
	theta  []float64
	moved  bool // theta is not Theta
	scorer *model.Scorer
	// factor is Bread's, and inverse its inverse.
	factor  *sym.Factor
	inverse sym.Matrix
	// covariance is the sandwich, the algorithm's noise included, and root its
	// factor. root is nil for the paper's method on a stream.
	covariance sym.Matrix
	root       *sym.Factor
	// fit is nil unless all the events were fitted together.
	fit *fitted
}

func newEstimate(sh *shape, s *summary, sc *model.Scorer, level float64, fit *fitted) *estimate {
	e := &estimate{shape: sh, summary: s, level: level, scorer: sc, fit: fit, factor: sym.Factorize(s.Bread)}
	e.theta, e.moved = s.validTheta(sc)
	e.inverse = e.factor.Inverse()
	if e.covariance = sym.Sandwich(e.inverse, s.Meat); floats.Norm(s.Meat.Data, 1) > 0 || len(e.factor.Dropped) > 0 {
		e.root = sym.Factorize(e.covariance)
	}
	return e
}

// function writes several quantities' values at a working θ.
type function func(dst, theta []float64)

// slopes calls visit with the derivatives of f along each column of root.
func (e *estimate) slopes(f function, values []float64, root *sym.Factor, visit func(slopes []float64)) {
	const step = 1e-4
	at, moved := make([]float64, e.size), make([]float64, len(values))
	for column := range root.Columns() {
		f(moved, floats.AddScaledTo(at, e.theta, step, column))
		floats.Sub(moved, values)
		floats.Scale(1/step, moved)
		visit(moved)
	}
}

// spread returns each quantity's standard deviation under the covariance that root factors.
func (e *estimate) spread(f function, values []float64, root *sym.Factor) []float64 {
	sd := make([]float64, len(values))
	e.slopes(f, values, root, func(slopes []float64) {
		for i, d := range slopes {
			sd[i] += d * d
		}
	})
	for i, v := range sd {
		sd[i] = math.Sqrt(v)
	}
	return sd
}

// bridges returns each quantity's transformed path.
func (e *estimate) bridges(f function, values []float64) []rsinfer.Bridge {
	bridges := make([]rsinfer.Bridge, len(values))
	for i := range bridges {
		bridges[i] = make(rsinfer.Bridge, len(e.Bridge))
	}
	at, moved := make([]float64, e.size), make([]float64, len(values))
	for k, point := range e.Bridge {
		f(moved, floats.AddTo(at, e.theta, point))
		for i, x := range moved {
			bridges[i][k] = x - values[i]
		}
	}
	return bridges
}

// identified returns f's values at the estimate, with NaN for each that depends
// on a direction about which the events say nothing.
func (e *estimate) identified(f function, n int) []float64 {
	values, moved, at := make([]float64, n), make([]float64, n), make([]float64, e.size)
	f(values, e.theta)
	known := slices.Clone(values)
	for _, i := range e.factor.Dropped {
		step := 1 + math.Abs(e.theta[i])
		if scale := e.factor.Scale(i); scale > 0 {
			step = 1 / scale
		}
		f(moved, floats.AddScaledTo(at, e.theta, step, e.factor.Null(i)))
		for q, x := range moved {
			if !(math.Abs(x-values[q]) <= 1e-7*math.Abs(values[q])) {
				known[q] = math.NaN()
			}
		}
	}
	return known
}

// describe returns the named quantities of f with their uncertainty.
func (e *estimate) describe(names []string, f function) []Parameter {
	values := e.identified(f, len(names))
	described := make([]Parameter, len(names))
	for i, name := range names {
		described[i] = Parameter{Name: name, Estimate: number(values[i])}
	}
	if e.fit != nil {
		e.describeFit(described, f, values)
		return described
	}
	var sandwich []float64
	if e.root != nil {
		sandwich = e.spread(f, values, e.root)
	}
	// The sequence is tight for a known variance, so half of α is set aside for the error in se.
	critical, anytime := rsinfer.Critical(e.level), rsinfer.Anytime((1+e.level)/2, e.Events, float64(e.pilot))
	for i, bridge := range e.bridges(f, values) {
		p, scale := &described[i], bridge.Scale()
		if sandwich != nil {
			var se float64
			se, scale = reconcile(sandwich[i], bridge)
			p.SE = number(se)
			p.AnytimeLower, p.AnytimeUpper = around(values[i], anytime*se)
		}
		p.Lower, p.Upper = around(values[i], critical*scale)
	}
	return described
}

// reconcile returns a quantity's standard error and random scale. The sandwich
// and the path measure the same variance, and where they differ by more than
// chance allows, the wider one is believed: the path, when neighbouring events
// are dependent, and the sandwich, when the path has stopped moving.
func reconcile(sandwich float64, bridge rsinfer.Bridge) (se, scale float64) {
	batch, slack := bridge.BatchSE(), 1+4/math.Sqrt(float64(len(bridge)))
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

func (e *estimate) describeFit(described []Parameter, f function, values []float64) {
	under := func(covariance sym.Matrix) []float64 { return e.spread(f, values, sym.Factorize(covariance)) }
	sandwiched := func(meat sym.Matrix) []float64 { return under(sym.Sandwich(e.inverse, meat)) }
	sampling, modelBased := sandwiched(e.fit.Sampling), under(e.inverse)
	within, between := sandwiched(e.fit.Within), sandwiched(e.fit.Between)
	var clustered []float64
	if e.fit.Clustered != nil {
		clustered = sandwiched(*e.fit.Clustered)
	}
	z := distuv.UnitNormal.Quantile((1 + e.level) / 2)
	for i := range described {
		p, algorithm := &described[i], math.Hypot(within[i], between[i])
		if p.Estimate == nil {
			continue
		}
		se := math.Hypot(sampling[i], algorithm)
		p.SE, p.SESampling, p.SEModel = number(se), number(sampling[i]), number(modelBased[i])
		p.SEAlgorithm, p.SEWithin, p.SEBetween = number(algorithm), number(within[i]), number(between[i])
		if clustered != nil {
			p.SECluster, se = number(clustered[i]), math.Hypot(clustered[i], algorithm)
		}
		p.Lower, p.Upper = around(values[i], z*se)
	}
}

// ofNatural returns the function that gives the quantities' values.
func (e *estimate) ofNatural(quantities []model.Quantity) function {
	natural := make([]float64, len(e.model.Names()))
	return func(dst, theta []float64) {
		e.scorer.Natural(natural, theta)
		for i, q := range quantities {
			dst[i] = q.Value(natural)
		}
	}
}

// test is the Wald test of a hypothesis: by random scaling on a stream, and
// against χ² for a fit. Restrictions that follow from the others are not counted.
func (e *estimate) test(h model.Hypothesis) Test {
	n := len(h.Restrictions)
	f, variance := e.ofNatural(h.Restrictions), sym.New(n, n)
	values := e.identified(f, n)
	result := Test{Name: h.Name, Restrictions: n}
	if !finite(floats.Sum(values)) {
		return result
	}
	if e.fit != nil {
		root := e.root
		if e.fit.Clustered != nil {
			root = sym.Factorize(sym.Sandwich(e.inverse, e.fit.Clustered.Plus(1, e.fit.Within).Plus(1, e.fit.Between)))
		}
		e.slopes(f, values, root, func(slopes []float64) { variance.AddOuter(1, slopes) })
	} else {
		bridges, point := e.bridges(f, values), make([]float64, n)
		if e.root != nil {
			for i, sandwich := range e.spread(f, values, e.root) {
				if _, scale := reconcile(sandwich, bridges[i]); bridges[i].Scale() > 0 {
					floats.Scale(scale/bridges[i].Scale(), bridges[i])
				}
			}
		}
		for k := range e.Bridge {
			for i, b := range bridges {
				point[i] = b[k]
			}
			variance.AddOuter(1/float64(len(e.Bridge)), point)
		}
	}
	factor := sym.Factorize(variance)
	statistic, rank := floats.Dot(values, factor.Solve(values)), n-len(factor.Dropped)
	if rank == 0 || !finite(statistic) {
		return result
	}
	result.Restrictions, result.Statistic = rank, number(statistic)
	if e.fit != nil {
		result.PValue = number(distuv.ChiSquared{K: float64(rank)}.Survival(statistic))
	} else {
		result.PValue = number(rsinfer.PValue(statistic, rank))
	}
	return result
}

// number returns x, or nil if it is not finite.
func number(x float64) *float64 {
	if !finite(x) {
		return nil
	}
	return &x
}

func around(centre, radius float64) (lower, upper *float64) {
	return number(centre - radius), number(centre + radius)
}
