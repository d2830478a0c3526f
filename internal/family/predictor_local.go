package family

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// local is a prediction with its derivatives in the latent mean and the shape.
type local struct {
	value         float64
	dMean, dShape []float64
	dSpread       []float64 // as mixed.throughSpread gives it
	simulated     bool
}

func (l *local) scale(by float64) {
	l.value *= by
	floats.Scale(by, l.dMean)
	floats.Scale(by, l.dShape)
	floats.Scale(by, l.dSpread)
}

// clear and subtract leave the value as it is.
func (l *local) clear() {
	clear(l.dMean)
	clear(l.dShape)
	clear(l.dSpread)
}

func (l *local) subtract(other *local) {
	floats.Sub(l.dMean, other.dMean)
	floats.Sub(l.dShape, other.dShape)
	floats.Sub(l.dSpread, other.dSpread)
}

func (p *Predictor) gradient(dst []float64, l *local) {
	k := len(p.design.Terms)
	clear(dst[:k])
	p.design.AddScore(dst, l.dMean, &p.event)
	copy(dst[k:], l.dShape)
}

// derive fills l for an outcome at p.mean. The gradient of a probability is the
// probability times its score. known, unless NaN, saves integrating for it.
func (p *Predictor) derive(l *local, outcome int, known float64, key uint64) {
	l.clear()
	l.value, l.simulated = 0, false
	e := p.event
	switch {
	case p.kind == byFormula:
		p.formulas.derive(l, outcome, p.mean[0])
		return
	case p.kind == eachPeriod && !e.Has(outcome):
		l.value = math.NaN()
		return
	case p.kind == eachPeriod:
		e.Absent = ^uint64(0) >> (64 - len(p.mean)) &^ (1 << outcome)
		e.Outcome[outcome] = 1
	case e.Absent != 0 && !e.Has(outcome):
		return
	case p.offered(&e) == 1:
		l.value = 1
		return
	default:
		e.Outcome[0] = float64(outcome)
	}
	family := p.family
	var logProb float64
	var exact bool
	if f, ok := family.(Exact); ok {
		logProb, exact = f.ExactScore(l.dMean, l.dShape, p.mean, &e)
	}
	if l.simulated = !exact; l.simulated {
		if logProb = math.Log(known); math.IsNaN(known) {
			logProb = family.LogProb(p.mean, &e)
		}
		family.Score(l.dMean, l.dShape, p.mean, &e, p.random.Reset(key, p.Draws))
	}
	if p.mixed != nil {
		p.mixed.throughSpread(l.dSpread)
	}
	if l.value = 1; math.Exp(logProb) > 0 {
		l.scale(math.Exp(logProb))
		return
	}
	l.value = 0
	l.clear()
}
