package infer

import (
	"fmt"
	"iter"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Unidentified yields each coordinate about which the events say nothing beyond
// those before it, with the direction in which it can move without effect.
func (e *Estimate) Unidentified() iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		for _, i := range e.factor.Dropped {
			if !yield(i, e.factor.Null(i)) {
				return
			}
		}
	}
}

// Fragility says what is wrong with the estimated covariance, if anything.
type Fragility int

// The fragilities.
const (
	// Secure is Sound by a wide margin.
	Secure Fragility = iota
	Sound
	Weak
	Singular
)

// Fragility judges the covariance. If it is Weak, seen says why.
func (e *Estimate) Fragility() (f Fragility, seen string) {
	if e.problem.Size == e.problem.Coefficients {
		return Secure, ""
	}
	if e.problem.Diagonal() {
		return Weak, fmt.Sprintf("it has %d free parameters, too many for their curvature to be measured", e.problem.Size-e.problem.Coefficients)
	}
	margin, se := e.margin()
	prior := sym.Eigen(sym.Sandwich(e.factor.Whiten, e.Prior)).Largest()
	vague := prior > priorShare || e.Noise > noiseShare || e.Fit != nil && e.Fit.Weak
	switch {
	case e.moved || margin < hopelessMargin || margin < SingularMargin && (vague || margin < clearMargin*se):
		return Singular, ""
	case margin < clearMargin*se:
		return Weak, fmt.Sprintf("it is only %.1f standard errors from being singular", margin/se)
	case e.tasteError() > looseTastes:
		return Weak, "the events cannot tell how much of the utilities' spread is the tastes', and how much the errors'"
	case vague:
		return Weak, "the events say almost nothing about some combination of its entries"
	case margin < secureMargin*se:
		return Sound, ""
	}
	return Secure, ""
}

// margin is the covariance's distance from being singular, and its standard error if the model is right but for returning persons.
func (e *Estimate) margin() (margin, se float64) {
	defer e.Scorer.Set(e.Valid)
	at, values := func(dst, theta []float64) {
		if dst[0] = 0; e.Scorer.Set(theta) {
			dst[0] = e.Scorer.Margin()
		}
	}, []float64{0}
	at(values, e.Valid)
	se = e.spread(at, values, sym.Factorize(e.inverse))[0]
	if e.isClustered() {
		if v := e.variancesOf(at, values)[0]; v.plain > 0 {
			se *= max(1, math.Sqrt(v.byPerson/v.plain)*clearOfPersons/clearMargin)
		}
	}
	return values[0], se
}

// EventsToSecure is about the number of such events that make the covariance Secure.
func (e *Estimate) EventsToSecure() float64 {
	if e.problem.Size == e.problem.Coefficients || e.problem.Diagonal() {
		return 0
	}
	margin, se := e.margin()
	return e.Events * math.Pow(secureMargin*se/max(margin, SingularMargin), 2)
}

// Share returns each coordinate's share of its variance that comes from some of the events, given their scores' outer product.
func (e *Estimate) Share(outer sym.Matrix) []float64 {
	part, shares := sym.Sandwich(e.inverse, outer.Mirrored()), make([]float64, len(e.Valid))
	for i := range shares {
		shares[i] = *part.Diag(i) / *e.covariance.Diag(i)
	}
	return shares
}

// Drifting returns the coordinate whose mean has most clearly changed along the
// path, if any has. It is a CUSUM test on each coordinate and each score.
func (e *Estimate) Drifting() []int {
	threshold := heavyTails * math.Sqrt(math.Log(4*float64(e.problem.Size)*looks/falseAlarms)/2)
	scores := make([][]float64, len(e.Bridge))
	for k, point := range e.Bridge {
		scores[k] = e.Hessian.Times(point)
	}
	peaks := func(points [][]float64, variance sym.Matrix) []float64 {
		z, bridge := make([]float64, e.problem.Size), make(rsinfer.Bridge, len(points))
		for i := range z {
			for k, point := range points {
				bridge[k] = point[i]
			}
			if se := max(math.Sqrt(*variance.Diag(i)), bridge.BatchSE(), briefShocks(bridge)); se > 0 {
				z[i] = bridge.Peak() / se
			}
		}
		return z
	}
	own := peaks(e.Bridge, e.covariance)
	if max(floats.Max(own), floats.Max(peaks(scores, e.Variance))) < threshold {
		return e.Shifted
	}
	return []int{floats.MaxIdx(own)}
}
