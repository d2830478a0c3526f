package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Linear gives what [Estimate.Describe] does for a linear function, with the work
// that does not depend on the gradient done once: predictions come by the million.
type Linear struct {
	*Estimate
	nulls        [][]float64 // by factor.Dropped
	scaled, work []float64
	bridge       rsinfer.Bridge
}

// NewLinear returns nil if e is.
func NewLinear(e *Estimate) *Linear {
	if e == nil {
		return nil
	}
	l := &Linear{
		Estimate: e,
		scaled:   make([]float64, len(e.Valid)), work: make([]float64, len(e.Valid)), bridge: make(rsinfer.Bridge, len(e.Bridge)),
	}
	for _, i := range e.factor.Dropped {
		l.nulls = append(l.nulls, e.factor.Null(i))
	}
	return l
}

// radius returns the standard error of g′θ, or NaN if it has none, and its interval's half-width.
func (l *Linear) radius(g []float64) (se, radius float64) {
	under := func(covariance sym.Matrix) float64 { return max(0, covariance.MulVec(l.work, g)) }
	plain := under(l.covariance)
	v := variances{plain, plain, plain}
	if l.isClustered() {
		v.byPerson, v.bursts = under(l.byPerson), under(l.bursts)
	}
	if l.inTime() {
		for k, point := range l.Bridge {
			l.bridge[k] = floats.Dot(g, point)
		}
	}
	m := l.marginOf(v, l.bridge)
	return m.se, m.radius
}

// unidentified reports whether g′θ moves, by more than a little of radius, along a
// direction that the events say nothing about, or one in which it is unbounded.
func (l *Linear) unidentified(g []float64, radius float64) (unknown, unbounded bool) {
	for k, i := range l.factor.Dropped {
		var size float64
		for j, d := range l.nulls[k] {
			size += math.Abs(d * g[j])
		}
		if slope := math.Abs(floats.Dot(l.nulls[k], g)); slope > cancelled*size && slope*(1+math.Abs(l.Valid[i])) > radius/negligible {
			separated := slices.Contains(l.Separated, i)
			unknown, unbounded = unknown || !separated, unbounded || separated
		}
	}
	return unknown, unbounded
}

// Of gives a prediction its interval, unless it has no gradient. A probability's
// interval is found on the logit scale, and so lies within 0 and 1.
func (l *Linear) Of(name string, r model.Prediction, probability bool) Value {
	v := r.Value
	if probability {
		v = min(max(v, 0), 1)
	}
	if l == nil || !sym.Finite(v) {
		return Unknown(name)
	}
	p := Unknown(name)
	p.Estimate = v
	if r.Gradient == nil {
		return p
	}
	unit, logit := 1.0, probability && v > 1e-300 && v < 1
	if logit {
		unit = v * (1 - v)
	}
	g, noise := floats.ScaleTo(l.scaled, 1/unit, r.Gradient), math.Sqrt(r.Noise)/unit
	se, radius := l.radius(g)
	switch unknown, unbounded := l.unidentified(g, radius); {
	case unknown:
		return Unknown(name)
	case unbounded:
		return p
	}
	radius = math.Hypot(radius, l.z*noise)
	lower, upper := v-radius, v+radius
	if odds := math.Exp(-radius); logit {
		lower, upper = min(v, v*odds/(v*odds+1-v)), max(v, v/(v+(1-v)*odds))
	} else if probability {
		lower, upper = max(lower, 0), min(upper, 1)
	}
	p.Lower, p.Upper, p.SE = lower, upper, unit*math.Hypot(se, noise)
	return p
}
