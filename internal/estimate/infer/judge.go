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
	Sound Fragility = iota
	Weak
	Singular
)

// Fragility judges the covariance. If it is Weak, seen says why.
func (e *Estimate) Fragility() (f Fragility, seen string) {
	if e.problem.Size == e.problem.Coefficients {
		return Sound, ""
	}
	if e.problem.Diagonal() {
		return Weak, fmt.Sprintf("it has %d free parameters, too many for their curvature to be measured", e.problem.Size-e.problem.Coefficients)
	}
	defer e.Scorer.Set(e.Valid)
	e.Scorer.Set(e.Valid)
	margin := []float64{e.Scorer.Margin()}
	se := e.spread(func(dst, theta []float64) {
		if dst[0] = 0; e.Scorer.Set(theta) {
			dst[0] = e.Scorer.Margin()
		}
	}, margin, sym.Factorize(e.inverse))[0]
	prior := sym.Eigen(sym.Sandwich(e.factor.Whiten, e.Prior)).Largest()
	switch {
	case e.moved || margin[0] < singularMargin && margin[0] < clearMargin*se:
		return Singular, ""
	case margin[0] < clearMargin*se:
		return Weak, fmt.Sprintf("it is only %.1f standard errors from being singular", margin[0]/se)
	case prior > priorShare || e.Noise > noiseShare || e.Fit != nil && e.Fit.Weak:
		return Weak, "the events say almost nothing about some combination of its entries"
	}
	return Sound, ""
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
			if se := max(math.Sqrt(*variance.Diag(i)), bridge.BatchSE()); se > 0 {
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
