package family

import (
	"math"
	"slices"
)

// Utilities returns the latent mean of each of an event's rows, on
// the scale of the reported coefficients. It is NaN for a row that is absent.
func (p *Predictor) Utilities(e *Event) []Prediction {
	p.load(e)
	k := len(p.design.Terms)
	if p.dLogScale == nil {
		p.findScale(p.theta[k:])
	}
	utilities := make([]Prediction, len(p.mean))
	for r, mean := range p.mean {
		u := &utilities[r]
		if u.Value = math.NaN(); !p.design.Has(&p.event, r) {
			continue
		}
		u.Value, u.Gradient = mean/p.scale, make([]float64, len(p.theta))
		for i, t := range p.design.Terms {
			u.Gradient[i] = p.design.Value(t, &p.event, r) / p.scale
		}
		for i, slope := range p.dLogScale {
			u.Gradient[k+i] = -u.Value * slope
		}
	}
	return utilities
}

// findScale differences the scale by which coefficients are divided when they are reported.
func (p *Predictor) findScale(shape []float64) {
	const h = 1e-6 // shapes are near 1 in size
	names, at := make([]float64, len(p.family.Names())), slices.Clone(shape)
	p.scale, p.dLogScale = p.family.Natural(names, shape), make([]float64, len(shape))
	for i, x := range shape {
		at[i] = x + h
		up := p.family.Natural(names, at)
		at[i] = x - h
		p.dLogScale[i] = math.Log(up/p.family.Natural(names, at)) / (2 * h)
		at[i] = x
	}
}
