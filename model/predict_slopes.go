package model

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// input is a number that an elasticity is taken with respect to.
type input struct {
	name  string
	parts []inputPart
}

// inputPart is one product θ[coefficient]·Values[value] in a row's latent mean.
type inputPart struct{ coefficient, value, row int }

func (m *Model) findInputs() []input {
	var inputs []input
	add := func(name string, first, count int) {
		in := input{name: name}
		for k, t := range m.terms {
			rows := []int{t.row}
			if t.row == everyRow {
				rows = rows[:0]
				for r := range max(1, len(m.rows)) {
					rows = append(rows, r)
				}
			}
			for i, r := range rows {
				if value := t.value + i; t.value != constant && value >= first && value < first+count {
					in.parts = append(in.parts, inputPart{k, value, r})
				}
			}
		}
		inputs = append(inputs, in)
	}
	for _, v := range m.variables {
		switch {
		case v.Categories != nil:
		case v.PerRow && m.spec.Family == "mnp":
			for r, row := range m.rows {
				if m.hasValue(v, r) {
					add(v.Name+":"+row, v.Index(0, r), 1)
				}
			}
		default:
			add(v.Name, v.offset, v.rows)
		}
	}
	return inputs
}

// Inputs names the numbers that AddSlopes varies: each numeric variable, and in
// a choice model each alternative's value of it, as in "cost:rail". It is empty
// for a registered family without levels.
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

// AddSlopes adds to sums[i·len(Outcomes)+j] the derivative of outcome j's
// prediction in the log of input i, times weight, for the event last given to
// Predict. It adds the derivative's gradient too where sums have a Gradient,
// which costs two more scores for each pair of alternatives.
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
		if !p.event.has(r) || p.kind == eachPeriod && r != outcome || p.IsProbability(outcome) && l.value == 0 {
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
