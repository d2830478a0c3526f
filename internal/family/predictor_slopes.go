package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Input is a number that an elasticity is taken with respect to.
type Input struct {
	name  string
	parts []inputPart
}

// inputPart is one product θ[coefficient]·Values[value] in a row's latent mean.
type inputPart struct{ coefficient, value, row int }

// Input returns the input that is count adjacent values of an event, from first on.
func (ds *Design) Input(name string, first, count int) Input {
	in := Input{name: name}
	for k, t := range ds.Terms {
		row, rows := t.Row, 1
		if row == EveryRow {
			row, rows = 0, ds.Rows
		}
		for i := range rows {
			if value := t.Value + i; t.Value != Constant && value >= first && value < first+count {
				in.parts = append(in.parts, inputPart{k, value, row + i})
			}
		}
	}
	return in
}

// Inputs names the numbers that AddSlopes varies.
func (p *Predictor) Inputs() []string {
	if p.kind == anyNumber {
		return nil
	}
	names := make([]string, len(p.inputs))
	for i, in := range p.inputs {
		names[i] = in.name
	}
	return names
}

// AddSlopes adds the derivatives of the last predictions in the log of each input.
func (p *Predictor) AddSlopes(sums []Prediction, weight float64, key uint64) {
	if len(sums) == 0 {
		return
	}
	for j := range p.locals {
		l := &p.locals[j]
		if math.IsNaN(l.value) {
			continue
		}
		curved := sums[0].Gradient != nil
		if curved {
			p.findCurve(j, rng.Key(key, uint64(j)))
		}
		for i, in := range p.inputs {
			sum := &sums[i*len(p.locals)+j]
			for _, part := range in.parts {
				x, beta := weight*p.event.Values[part.value], p.theta[part.coefficient]
				sum.Value += x * beta * l.dMean[part.row]
				if curved && x != 0 {
					floats.AddScaled(sum.Gradient, x*beta, p.curve[part.row])
					sum.Gradient[part.coefficient] += x * l.dMean[part.row]
				}
			}
		}
	}
}

// findCurve differences an outcome's gradient along each row's latent mean.
func (p *Predictor) findCurve(outcome int, key uint64) {
	for len(p.curve) < len(p.mean) {
		p.curve = append(p.curve, make([]float64, len(p.theta)))
	}
	l := &p.locals[outcome]
	h := 1e-3 * p.unit
	if l.simulated {
		h = 0.15 * p.unit // accepting and rejecting is not smooth
	}
	for r, mean := range p.mean {
		if !p.event.Has(r) || p.kind == eachPeriod && r != outcome || p.IsProbability(outcome) && l.value == 0 {
			clear(p.curve[r])
			continue
		}
		for side, step := range [2]float64{h, -h} {
			// The second-order error of this probability cancels between the sides.
			p.mean[r] = mean + step
			p.derive(&p.shifted[side], outcome, min(1, l.value*math.Exp(step*l.dMean[r]/l.value)), key)
		}
		p.mean[r] = mean
		up, down := &p.shifted[0], &p.shifted[1]
		floats.Sub(up.dMean, down.dMean)
		floats.Sub(up.dShape, down.dShape)
		up.scale(1 / (2 * h))
		p.gradient(p.curve[r], up)
	}
}
