package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// intervals gives what [estimate.describe] does for a linear function, with the work that does not
// depend on the gradient done once: predictions come by the million.
type intervals struct {
	*estimate
	// variance is the covariance that a fit's intervals use.
	variance     sym.Matrix
	z            float64
	nulls        [][]float64 // by factor.Dropped
	scaled, work []float64
	bridge       rsinfer.Bridge
}

// newIntervals returns nil if e is.
func newIntervals(e *estimate) *intervals {
	if e == nil {
		return nil
	}
	in := &intervals{
		estimate: e, variance: e.covariance, z: normal.Quantile((1 + e.level) / 2),
		scaled: make([]float64, e.size), work: make([]float64, e.size), bridge: make(rsinfer.Bridge, len(e.Bridge)),
	}
	if e.fit != nil && e.fit.Clustered != nil {
		in.variance = sym.Sandwich(e.inverse, e.fit.Clustered.Plus(1, e.fit.Within).Plus(1, e.fit.Between))
	}
	for _, i := range e.factor.Dropped {
		in.nulls = append(in.nulls, e.factor.Null(i))
	}
	return in
}

// radius returns the standard error of g′θ, or NaN if it has none, and its interval's half-width.
func (in *intervals) radius(g []float64) (se, radius float64) {
	se = math.Sqrt(max(0, in.variance.MulVec(in.work, g)))
	if in.fit != nil {
		return se, in.z * se
	}
	for k, point := range in.Bridge {
		in.bridge[k] = floats.Dot(g, point)
	}
	if in.root == nil {
		return math.NaN(), rsinfer.Critical(in.level) * in.bridge.Scale()
	}
	se, scale := reconcile(se, in.bridge)
	return se, rsinfer.Critical(in.level) * scale
}

// blindness reports whether g′θ moves, by more than a little of radius, along a
// direction that the events say nothing about, or one in which it is unbounded.
func (in *intervals) blindness(g []float64, radius float64) (unknown, unbounded bool) {
	for k, i := range in.factor.Dropped {
		var size float64
		for j, d := range in.nulls[k] {
			size += math.Abs(d * g[j])
		}
		if slope := math.Abs(floats.Dot(in.nulls[k], g)); slope > 1e-6*size && slope*(1+math.Abs(in.theta[i])) > radius/20 {
			separated := slices.Contains(in.Separated, i)
			unknown, unbounded = unknown || !separated, unbounded || separated
		}
	}
	return unknown, unbounded
}

// of gives a prediction its interval, unless it has no gradient. A probability's
// interval is found on the logit scale, and so lies within 0 and 1.
func (in *intervals) of(name string, r model.Prediction, probability bool) Parameter {
	v := r.Value
	if probability {
		v = min(max(v, 0), 1)
	}
	if in == nil || !finite(v) {
		return Parameter{Name: name}
	}
	p := Parameter{Name: name, Estimate: &v}
	if r.Gradient == nil {
		return p
	}
	unit, logit := 1.0, probability && v > 1e-300 && v < 1
	if logit {
		unit = v * (1 - v)
	}
	g, noise := floats.ScaleTo(in.scaled, 1/unit, r.Gradient), math.Sqrt(r.Noise)/unit
	se, radius := in.radius(g)
	switch unknown, unbounded := in.blindness(g, radius); {
	case unknown:
		return Parameter{Name: name}
	case unbounded:
		return p
	}
	radius = math.Hypot(radius, in.z*noise)
	lower, upper := v-radius, v+radius
	if odds := math.Exp(-radius); logit {
		lower, upper = min(v, v*odds/(v*odds+1-v)), max(v, v/(v+(1-v)*odds))
	} else if probability {
		lower, upper = max(lower, 0), min(upper, 1)
	}
	p.Lower, p.Upper, p.SE = number(lower), number(upper), number(unit*math.Hypot(se, noise))
	return p
}
