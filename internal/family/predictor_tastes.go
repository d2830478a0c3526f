package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/lattice"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// With random coefficients, a value moves a probability through the mean and also
// through the spread that the tastes give. Named alternatives get both from the score.

// addSpreadSlope adds to sum the second part of a move's slope, times x.
func (p *Predictor) addSpreadSlope(sum *Prediction, l *local, m move, x float64) {
	n, size := len(p.mixed.tastes.Terms), len(p.theta)
	for k, term := range p.mixed.tastes.Terms {
		if term != m.coefficient {
			continue
		}
		if sum.Value += x * l.dSpread[m.row*n+k]; sum.Gradient != nil {
			floats.AddScaled(sum.Gradient, x, p.spreadCurves[(m.row*n+k)*size:][:size])
		}
	}
}

// findSpreadCurves is findCurve along each random term's value, with the mean held still.
func (p *Predictor) findSpreadCurves(outcome int, h float64, key uint64) {
	f, l, size := p.mixed, &p.locals[outcome], len(p.theta)
	n := len(f.tastes.Terms)
	p.spreadCurves = Sized(p.spreadCurves, len(p.mean)*n*size)
	clear(p.spreadCurves)
	for k, term := range f.tastes.Terms {
		t := p.design.Terms[term]
		// The score for a variance is quadratic in the value, so where that is near 0 any step will do.
		step := min(h/math.Sqrt(f.sigma[k*n+k]), p.design.reach(t, &p.event))
		for r := range p.mean {
			if t.Value == Constant || t.Row != EveryRow && t.Row != r || !p.event.Has(r) || l.value == 0 {
				continue
			}
			p.difference(p.spreadCurves[(r*n+k)*size:][:size], &p.event.Values[p.design.place(t, r)], step, l.dSpread[r*n+k], outcome, key)
		}
	}
}

// reach is the range of a term's values in an event, or 1 if they are all the same.
func (ds *Design) reach(t Term, e *Event) float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for r := range ds.RowsOf(e) {
		if x := ds.Value(t, e, r); ds.Has(e, r) {
			low, high = min(low, x), max(high, x)
		}
	}
	if !(high > low) {
		return 1
	}
	return high - low
}

// blend predicts for unlabelled offers with random coefficients. So few that each
// is an outcome are taken as named alternatives. More are averaged over a lattice of tastes.
type blend struct {
	few, fixed *Predictor
	// byFew and key are those of the event last predicted.
	byFew bool
	key   uint64

	points       lattice.Points
	beta, u      []float64
	base, slopes []Prediction
}

const (
	// A lattice has a point for every drawsPerPoint of a predictor's Draws, or for each
	// offer's own prediction offerPoints, which leave an error of about 0.002.
	drawsPerPoint, offerPoints = 4, 512
	// Gradients in Σ set only an interval's width, so curvedPoints are enough for them.
	// A prediction that is one of many has no more in all.
	curvedPoints = 4
	// curveStep is the change in utility by which a gradient is differenced. Elasticities' are differences already.
	curveStep = 0.01
)

func (p *Predictor) newBlend(blank Event) *blend {
	few := &Predictor{design: p.design, family: p.family, mixed: p.mixed, inputs: p.inputs, event: blank, outcomes: p.outcomes}
	few.allocate()
	blank.Values, blank.Outcome = nil, []float64{0}
	fixed := &Predictor{design: p.design, family: new(offers), inputs: p.inputs, event: blank, outcomes: p.outcomes, kind: byPosition}
	fixed.allocate()
	return &blend{few: few, fixed: fixed}
}

// asFew returns the predictor for few offers and e as it takes it, or nil if there are too many.
func (p *Predictor) asFew(e *Event) (*Predictor, *Event) {
	b, rows := p.blend, p.design.RowsOf(e)
	if b.byFew = rows <= len(p.outcomes); !b.byFew {
		return nil, nil
	}
	named := Event{Values: e.Values}
	for r := range p.outcomes {
		if r >= rows || !p.design.Has(e, r) {
			named.Absent |= 1 << r
		}
	}
	b.few.Draws, b.few.theta, b.few.unit = p.Draws, p.theta, p.unit
	return b.few, &named
}

// predictBlend is Predict, or Sample if quick.
func (p *Predictor) predictBlend(e *Event, key uint64, quick bool) []Prediction {
	few, named := p.asFew(e)
	switch points := max(p.Draws/drawsPerPoint, curvedPoints); {
	case few != nil && quick:
		return few.Sample(named, key)
	case few != nil:
		return few.Predict(named, key)
	case !p.load(e):
	case quick:
		points = curvedPoints
		fallthrough
	default:
		p.blend.key = key
		p.average(p.results, points, func() []Prediction { return p.blend.fixed.Predict(e, 0) })
	}
	return p.results
}

func (p *Predictor) offersOfBlend(e *Event) []Prediction {
	const draws = 1024
	if few, named := p.asFew(e); few != nil {
		few.Draws = draws
		return few.Predict(named, 0)[:p.design.RowsOf(e)]
	}
	p.load(e)
	each := zeroPredictions(nil, len(p.mean), len(p.theta))
	p.average(each, offerPoints, func() []Prediction { return p.blend.fixed.Offers(e) })
	return each
}

func (p *Predictor) addSlopesOfBlend(sums []Prediction, weight float64, key uint64) {
	b := p.blend
	if b.byFew {
		b.few.Draws = p.Draws
		b.few.AddSlopes(sums, weight, key)
		return
	}
	points, size := max(p.Draws/drawsPerPoint, curvedPoints), len(sums[0].Gradient)
	if size > 0 {
		points = curvedPoints
	}
	mean := zeroPredictions(nil, len(sums), size)
	p.average(mean, points, func() []Prediction {
		b.slopes = zeroPredictions(b.slopes, len(sums), min(size, len(b.beta)))
		b.fixed.Predict(&p.event, 0)
		b.fixed.AddSlopes(b.slopes, weight, 0)
		return b.slopes
	})
	for i, r := range mean {
		sums[i].Value += r.Value
		floats.Add(sums[i].Gradient, r.Gradient)
	}
}

// zeroPredictions returns n zeros, in buffer if that is alike. They have no gradient if size is 0.
func zeroPredictions(buffer []Prediction, n, size int) []Prediction {
	if len(buffer) != n || n > 0 && len(buffer[0].Gradient) != size {
		buffer = make([]Prediction, n)
	}
	for i := range buffer {
		buffer[i] = Prediction{Gradient: Sized(buffer[i].Gradient, size)}
		clear(buffer[i].Gradient)
	}
	return buffer
}

// average overwrites dst with the mean over the tastes of what the fixed predictor
// gives. Twice a mean's gradient in Σ is its second derivative in the coefficients.
func (p *Predictor) average(dst []Prediction, points int, predict func() []Prediction) {
	b, f, k := p.blend, p.mixed, len(p.design.Terms)
	n, size := len(f.tastes.Terms), len(dst[0].Gradient)
	zeroPredictions(dst, len(dst), size)
	b.u, points = Sized(b.u, n), b.points.Reset(points, n, b.key)
	at := func() []Prediction {
		b.fixed.Set(b.beta)
		return predict()
	}
	for i := range points {
		b.points.At(b.u, i)
		b.beta = append(b.beta[:0], p.theta[:k]...)
		for t, term := range f.tastes.Terms {
			b.u[t] = normal.Quantile(b.u[t])
			b.beta[term] += dot(f.root[t*n:][:t+1], b.u)
		}
		b.base = zeroPredictions(b.base, len(dst), min(size, k))
		for j, r := range at() {
			dst[j].Value += r.Value / float64(points)
			copy(b.base[j].Gradient, r.Gradient)
			addScaled(dst[j].Gradient[:min(size, k)], 1/float64(points), r.Gradient)
		}
		if size == 0 || i/2%(points/curvedPoints) != 0 {
			continue
		}
		for t, term := range f.tastes.Terms {
			h := curveStep / p.design.reach(p.design.Terms[term], &p.event)
			b.beta[term] += h
			moved := at()
			b.beta[term] -= h
			for entry, in := range f.tastes.Entries() {
				for j := 0; j < len(dst) && (in[0] == t || in[1] == t); j++ {
					other := f.tastes.Terms[in[0]+in[1]-t]
					dst[j].Gradient[k+entry] += (moved[j].Gradient[other] - b.base[j].Gradient[other]) / (2 * h * curvedPoints)
				}
			}
		}
	}
}
