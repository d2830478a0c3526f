package recursion

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// coordinateName names the parameter that a working coordinate stands for.
func (s *shape) coordinateName(i int) string {
	if names := s.model.Names(); i < s.coefficients || len(s.model.Rows()) == 0 && len(names) == s.size {
		return names[i]
	}
	return "the error covariance"
}

// diagnoseDesign reports the coefficients about which the events say nothing.
func (e *estimate) diagnoseDesign(f *alerts) {
	spec := e.model.Spec()
	later := ""
	if e.fit == nil {
		later = " If that changes later in the stream, it will be learned then."
	}
	orIndividual := ""
	if len(spec.Specific) > 0 {
		orIndividual = ", or move a `specific` variable that is the same for every alternative to `individual`"
	}
	var separated, level, silent []string
	for _, i := range e.factor.Dropped {
		name := e.coordinateName(i)
		var partners []string
		for j, x := range e.factor.Null(i) {
			if x != 0 && !slices.Contains(partners, e.coordinateName(j)) {
				partners = append(partners, e.coordinateName(j))
			}
		}
		variable, _, _ := strings.Cut(name, "=")
		switch {
		case slices.Contains(e.Separated, i):
			separated = append(separated, name)
		case len(partners) > 1:
			f.distrust(codeWeak, "%s are collinear in the events so far, so their effects are not yet identified. Remove %q%s.%s",
				quoted(partners), name, orIndividual, later)
		case slices.Contains(spec.Generic, name) || slices.Contains(spec.Generic, variable):
			level = append(level, name)
		default:
			silent = append(silent, name)
		}
	}
	if level != nil {
		f.distrust(codeWeak, "%s: not yet identified, as it has been the same for every alternative in every event. If it describes the chooser, move it from `generic` to `individual`; otherwise remove it.%s", quoted(level), later)
	}
	if silent != nil {
		f.distrust(codeWeak, "%s: not yet identified, as its variable has always been 0, or its alternative or category has not appeared. Check the field, or remove it from the model.%s", quoted(silent), later)
	}
	if separated != nil {
		f.distrust(codeSeparation, "%s: no finite estimate exists, because the outcome is predicted perfectly wherever it applies. Remove the variable if it leaks the outcome, merge rare categories or alternatives, or collect more events.", quoted(separated))
	}
}

// fragility says what is wrong with the estimated covariance, if anything.
type fragility int

const (
	sound fragility = iota
	weak
	singular
)

// fragility judges the covariance, and says what it saw.
func (e *estimate) fragility() (fragility, string) {
	if e.size == e.coefficients {
		return sound, ""
	}
	if e.wide() {
		return weak, fmt.Sprintf("it has %d free parameters, too many for their curvature to be measured", e.size-e.coefficients)
	}
	defer e.scorer.Set(e.theta)
	e.scorer.Set(e.theta)
	margin := []float64{e.scorer.Margin()}
	se := e.spread(func(dst, theta []float64) {
		if dst[0] = 0; e.scorer.Set(theta) {
			dst[0] = e.scorer.Margin()
		}
	}, margin, sym.Factorize(e.inverse))[0]
	pulled := sym.Eigen(sym.Sandwich(e.factor.Whiten, e.Pull)).Largest()
	switch {
	case e.moved || margin[0] < 0.02 && margin[0] < 2.5*se:
		return singular, ""
	case margin[0] < 2.5*se:
		return weak, fmt.Sprintf("it is only %.1f standard errors from being singular", margin[0]/se)
	case pulled > 0.3 || e.Noise > 0.7 || e.fit != nil && e.fit.Weak:
		return weak, "the events say almost nothing about some combination of its entries"
	}
	return sound, ""
}

func (e *estimate) diagnoseCovariance(f *alerts) {
	remedy := "Use a simpler `covariance`"
	switch spec := e.model.Spec(); {
	case spec.Family == "mnp" && spec.Covariance == "full":
		remedy = "Use `covariance: factor`, `diagonal` or `independent`, add a variable that differs between alternatives"
	case spec.Covariance == "":
		remedy = "Use a simpler model"
	}
	switch fragility, seen := e.fragility(); fragility {
	case singular:
		f.distrust(codeBoundary, "The best-fitting error covariance is singular, or nearly so, and intervals do not hold there, even for the coefficients. %s, or merge alternatives that behave as one.", remedy)
	case weak:
		f.distrust(codeWeak, "The error covariance is weakly identified: %s. Its estimate leans toward independent errors, and the intervals cannot be trusted. %s, or collect more events.", seen, remedy)
	case sound:
	}
}

// drifting returns the coordinate whose mean has most clearly changed along the
// path, if any has. It is a CUSUM test on each coordinate and each score.
func (e *estimate) drifting() []int {
	// A run is allowed falseAlarms over all its reports, which are worth at most looks independent ones.
	// The margin is for heavy tails, under which a path wanders further than its limit does.
	const falseAlarms, looks, margin = 0.005, 100, 1.2
	threshold := margin * math.Sqrt(math.Log(4*float64(e.size)*looks/falseAlarms)/2)
	scores := make([][]float64, len(e.Bridge))
	for k, point := range e.Bridge {
		scores[k] = e.Bread.Times(point)
	}
	peaks := func(points [][]float64, variance sym.Matrix) []float64 {
		z, bridge := make([]float64, e.size), make(rsinfer.Bridge, len(points))
		for i := range z {
			for k, point := range points {
				bridge[k] = point[i]
			}
			if se := max(math.Sqrt(*variance.Diag(i)), bridge.BatchSE()); se > 0 {
				z[i] = bridge.Peak() / se
			}
		}
		return z
	}
	own := peaks(e.Bridge, e.covariance)
	if max(floats.Max(own), floats.Max(peaks(scores, e.Meat))) < threshold {
		return e.Shifted
	}
	return []int{floats.MaxIdx(own)}
}

const shuffleRemedy = "If this is a sorted log, shuffle it or use `fit`."

func (e *estimate) diagnoseDrift(f *alerts) {
	if where := e.drifting(); where != nil {
		f.distrust(codeNotStationary, "Earlier and later events disagree, most clearly on %q, so the estimates average over a change and the intervals cannot be trusted. If preferences have shifted, start afresh after the change, or add a variable that marks it. %s",
			e.coordinateName(where[0]), shuffleRemedy)
	}
}
