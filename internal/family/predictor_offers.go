package family

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// Positions is the number of unlabelled offers, from the first on, that have a
// share of their own: a page of search results. The rest share one.
const Positions = 10

// The grid over the winning utility, in errors' standard deviations from the
// highest mean. The greatest of 4,096 errors has a spread of 0.3, which the
// trapezoid rule resolves to 1e-5 at this step. Offers that could win only
// beyond the ends have a probability below 1e-15.
const gridStep, gridFrom, gridTo = 0.25, -6.0, 9.0

// offerGrid predicts for all of an event's unlabelled offers at once. With u the
// winning utility, Q(u) = ∏Φ(u − m_k) and the Mills ratios λ_k = φ/Φ at u − m_k,
//
//	P_j = ∫ Q λ_j du,  and  ∂P_j/∂m_k = −∫ Q λ_j λ_k du  for k ≠ j.
type offerGrid struct {
	rows    []int     // those on offer
	weights []float64 // by node: Q, scaled so that the probabilities add up to 1
	mills   []float64 // by node and then by rows
	gaps    []float64
	each    []Prediction
}

// positionNames names the outcomes, after the outside option if there is one.
func positionNames(outside string) (names []string) {
	if outside != "" {
		names = append(names, outside)
	}
	for k := range Positions {
		names = append(names, strconv.Itoa(k+1))
	}
	return append(names, strconv.Itoa(Positions+1)+"+")
}

func (g *offerGrid) set(mean []float64) {
	g.rows, g.weights, g.mills = g.rows[:0], g.weights[:0], g.mills[:0]
	for r, m := range mean {
		if onOffer(m) {
			g.rows = append(g.rows, r)
		}
	}
	n, top, total := len(g.rows), floats.Max(mean), 0.0
	g.gaps = Sized(g.gaps, n)
	for u := gridTo; u >= gridFrom && n > 0; u -= gridStep {
		for i, r := range g.rows {
			g.gaps[i] = u + (top-mean[r])/plainSD
		}
		g.mills = append(g.mills, g.gaps...)
		mills := g.mills[len(g.mills)-n:]
		q := math.Exp(normal.SumLogCDF(mills, g.gaps))
		g.weights, total = append(g.weights, q), total+q*floats.Sum(mills)
		if q < 1e-18 { // and it only falls from here
			break
		}
	}
	floats.Scale(1/total, g.weights)
}

// derive fills each outcome's local, where the last outcome takes all the rows from its own on.
func (g *offerGrid) derive(locals []local, rows int) {
	for j := range locals {
		l := &locals[j]
		l.value, l.dMean = 0, Sized(l.dMean, rows)
		clear(l.dMean)
	}
	n, last := len(g.rows), len(locals)-1
	for node, w := range g.weights {
		mills := g.mills[node*n:][:n]
		all := floats.Sum(mills)
		for from := 0; from < n; {
			to := from + 1
			if g.rows[from] >= last {
				to = n
			}
			l, own := &locals[min(g.rows[from], last)], floats.Sum(mills[from:to])
			l.value += w * own
			for i, r := range g.rows {
				if i >= from && i < to {
					l.dMean[r] += w / plainSD * mills[i] * (all - own)
				} else {
					l.dMean[r] -= w / plainSD * mills[i] * own
				}
			}
			from = to
		}
	}
}

// Offers returns a prediction for each row of an event whose offers are
// unlabelled. It is valid until the next call.
func (p *Predictor) Offers(e *Event) []Prediction {
	if p.blend != nil {
		return p.offersOfBlend(e)
	}
	p.load(e)
	g, size := &p.grid, len(p.theta)
	for len(g.each) < len(p.mean) {
		g.each = append(g.each, Prediction{Gradient: make([]float64, size)})
	}
	each := g.each[:len(p.mean)]
	for r := range each {
		each[r].Value = 0
		clear(each[r].Gradient)
	}
	g.set(p.mean)
	n, pulled := len(g.rows), make([]float64, size)
	x := make([]float64, 0, n*size)
	for _, r := range g.rows {
		for _, t := range p.design.Terms {
			x = append(x, p.design.Value(t, &p.event, r)-p.design.Value(t, &p.event, g.rows[0]))
		}
	}
	for node, w := range g.weights {
		mills := g.mills[node*n:][:n]
		all := floats.Sum(mills)
		clear(pulled)
		for i, m := range mills {
			floats.AddScaled(pulled, m, x[i*size:][:size])
		}
		for i, r := range g.rows {
			each[r].Value += w * mills[i]
			floats.AddScaled(each[r].Gradient, w/plainSD*mills[i]*all, x[i*size:][:size])
			floats.AddScaled(each[r].Gradient, -w/plainSD*mills[i], pulled)
		}
	}
	return each
}

// findCurvesOfOffers differences every outcome's dMean along each coefficient.
// There are far fewer of those than of offers, and the matrix is symmetric.
func (p *Predictor) findCurvesOfOffers() {
	const reach = 1e-4 // of the step in the means: its error, and rounding's 1e-10/reach, are both slight
	rows, size := len(p.mean), len(p.theta)
	p.curves = Sized(p.curves, len(p.locals)*rows*size)
	clear(p.curves)
	if len(p.moved) == 0 {
		p.moved = make([]local, len(p.locals))
	}
	mean := make([]float64, rows)
	for k, t := range p.design.Terms {
		for r := range mean {
			mean[r] = p.design.Value(t, &p.event, r)
		}
		h := reach / p.design.reach(t, &p.event)
		floats.AddScaledTo(mean, p.mean, h, mean)
		p.grid.set(mean)
		p.grid.derive(p.moved, rows)
		for j, l := range p.locals {
			for r, d := range l.dMean {
				p.curves[(j*rows+r)*size+k] = (p.moved[j].dMean[r] - d) / h
			}
		}
	}
}
