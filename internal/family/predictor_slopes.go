package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Inputs names the numbers that AddSlopes varies.
func (p *Predictor) Inputs() []string {
	if p.kind == anyNumber {
		return nil
	}
	names := make([]string, len(p.inputs.list))
	for i, in := range p.inputs.list {
		names[i] = in.name
	}
	return names
}

// Applies reports whether an input means anything for the events so far.
func (p *Predictor) Applies(input int) bool { return p.inputs.applies(input) }

// AddSlopes adds the derivatives of the last predictions in the log of each
// input and then, if sums has room for them, in each input itself.
func (p *Predictor) AddSlopes(sums []Prediction, weight float64, key uint64) {
	if len(sums) == 0 {
		return
	}
	if p.blend != nil {
		p.addSlopesOfBlend(sums, weight, key)
		return
	}
	p.moves = p.inputs.findMoves(p.moves, &p.event)
	size, rows, curved := len(p.theta), len(p.mean), sums[0].Gradient != nil
	if curved && p.kind == byPosition {
		p.findCurvesOfOffers()
	}
	for j := range p.locals {
		l := &p.locals[j]
		if math.IsNaN(l.value) {
			continue
		}
		var curves []float64
		if curved && p.kind == byPosition {
			curves = p.curves[j*rows*size:]
		} else if curved {
			p.findCurve(j, rng.Key(key, uint64(j)))
			curves = p.curves
		}
		for i := range len(sums) / len(p.locals) {
			sum := &sums[i*len(p.locals)+j]
			for _, m := range p.moves[i%len(p.moves)] {
				x, beta := weight*m.slope, p.theta[m.coefficient]
				if i < len(p.moves) {
					x *= m.level
				}
				sum.Value += x * beta * l.dMean[m.row]
				if p.mixed != nil {
					p.addSpreadSlope(sum, l, m, x)
				}
				if curved && x != 0 {
					floats.AddScaled(sum.Gradient, x*beta, curves[m.row*size:][:size])
					sum.Gradient[m.coefficient] += x * l.dMean[m.row]
				}
			}
		}
	}
}

// findCurve differences an outcome's gradient along each row's latent mean.
func (p *Predictor) findCurve(outcome int, key uint64) {
	size := len(p.theta)
	p.curves = Sized(p.curves, len(p.mean)*size)
	l := &p.locals[outcome]
	h := 1e-3 * p.unit
	if l.simulated {
		h = 0.15 * p.unit // accepting and rejecting is not smooth
	}
	for r := range p.mean {
		if !p.event.Has(r) || p.kind == eachPeriod && r != outcome || p.IsProbability(outcome) && l.value == 0 {
			clear(p.curves[r*size:][:size])
			continue
		}
		p.difference(p.curves[r*size:][:size], &p.mean[r], h, l.dMean[r], outcome, key)
	}
	if p.mixed != nil {
		p.findSpreadCurves(outcome, h, key)
	}
}

// difference overwrites dst with the derivative of an outcome's gradient by x, given that of its value.
func (p *Predictor) difference(dst []float64, x *float64, h, slope float64, outcome int, key uint64) {
	value, from := p.locals[outcome].value, *x
	for side, step := range [2]float64{h, -h} {
		// The second-order error of this probability cancels between the sides.
		*x = from + step
		p.derive(&p.shifted[side], outcome, min(1, value*math.Exp(step*slope/value)), key)
	}
	*x = from
	up := &p.shifted[0]
	up.subtract(&p.shifted[1])
	up.scale(1 / (2 * h))
	p.gradient(dst, up)
}
