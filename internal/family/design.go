package family

import (
	"math/bits"
)

// Design is the linear part of a model, which turns the coefficients β and an
// event's values X into the latent mean Xβ.
type Design struct {
	// Terms has an entry for each coefficient.
	Terms []Term
	// Rows is the length of the latent mean, or 0 if that varies.
	Rows int
	// Stride is not 0 if the rows are unlabelled offers. Each then takes so many
	// of an event's values, with its state at State, and every term enters every row.
	Stride, State int
	// Differenced is true when only the differences between rows matter.
	Differenced bool
}

// Term is one coefficient's part in the latent mean.
type Term struct {
	Value int // its variable's place in Event.Values, or Constant
	Row   int // the row that it enters, or EveryRow
}

// The special values of a Term's fields.
const (
	Constant = -1
	EveryRow = -1
)

// threeColumns reports whether the three terms from k on are columns that enter
// every row, which are quicker taken together.
func (ds *Design) threeColumns(k int) bool {
	// Such terms come first, unless an intercept does.
	return k+2 < len(ds.Terms) && ds.Terms[k+2].Row == EveryRow && ds.Terms[0].Value != Constant
}

// Mean overwrites mean with Xβ.
func (ds *Design) Mean(mean, beta []float64, e *Event) {
	if ds.Unlabelled() {
		ds.meanOfOffers(mean, beta, e)
		return
	}
	n, done := len(mean), 0
	for ; ds.threeColumns(done); done += 3 {
		t, b := ds.Terms[done:done+3], beta[done:done+3]
		x, y, z := e.Values[t[0].Value:][:n], e.Values[t[1].Value:][:n], e.Values[t[2].Value:][:n]
		bx, by, bz := b[0], b[1], b[2]
		for r, sum := range mean {
			if done == 0 {
				sum = 0
			}
			mean[r] = sum + bx*x[r] + by*y[r] + bz*z[r]
		}
	}
	if done == 0 {
		clear(mean)
	}
	for k, t := range ds.Terms[done:] {
		b := beta[done+k]
		switch {
		case t.Row != EveryRow && t.Value == Constant:
			mean[t.Row] += b
		case t.Row != EveryRow:
			mean[t.Row] += b * e.Values[t.Value]
		case t.Value == Constant:
			for r := range mean {
				mean[r] += b
			}
		default:
			for r, x := range e.Values[t.Value:][:len(mean)] {
				mean[r] += b * x
			}
		}
	}
}

// AddScore adds X′ dMean to dst. Only differences matter to a
// choice, so there a generic variable is measured from its first available
// value: one that does not vary then scores exactly 0.
func (ds *Design) AddScore(dst, dMean []float64, e *Event) {
	if ds.Unlabelled() {
		ds.addScoreOfOffers(dst, dMean, e)
		return
	}
	first := bits.TrailingZeros64(^e.Absent)
	n, done := len(dMean), 0
	for ; ds.Differenced && ds.threeColumns(done); done += 3 {
		t, out := ds.Terms[done:done+3], dst[done:done+3]
		x, y, z := e.Values[t[0].Value:][:n], e.Values[t[1].Value:][:n], e.Values[t[2].Value:][:n]
		x0, y0, z0 := x[first], y[first], z[first]
		sx, sy, sz := 0.0, 0.0, 0.0
		for r, d := range dMean {
			sx, sy, sz = sx+d*(x[r]-x0), sy+d*(y[r]-y0), sz+d*(z[r]-z0)
		}
		out[0], out[1], out[2] = out[0]+sx, out[1]+sy, out[2]+sz
	}
	for k, t := range ds.Terms[done:] {
		var sum float64
		switch {
		case t.Row != EveryRow && t.Value == Constant:
			sum = dMean[t.Row]
		case t.Row != EveryRow:
			sum = dMean[t.Row] * e.Values[t.Value]
		case t.Value == Constant:
			for _, d := range dMean {
				sum += d
			}
		default:
			values := e.Values[t.Value:][:len(dMean)]
			var origin float64
			if ds.Differenced {
				origin = values[first]
			}
			for r, x := range values {
				sum += dMean[r] * (x - origin)
			}
		}
		dst[done+k] += sum
	}
}
