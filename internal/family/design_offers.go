package family

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/formula"
)

// MaxOffers is the most unlabelled offers in one event. So many, with ten
// variables each, still fit in a message of 1 MiB.
const MaxOffers = 4096

// Unlabelled reports whether the rows are unlabelled offers.
func (ds *Design) Unlabelled() bool { return ds.Stride > 0 }

// RowsOf returns the length of an event's latent mean.
func (ds *Design) RowsOf(e *Event) int {
	if !ds.Unlabelled() {
		return ds.Rows
	}
	return len(e.Values) / ds.Stride
}

// Has reports whether a row was on offer, or observed.
func (ds *Design) Has(e *Event, row int) bool {
	if !ds.Unlabelled() {
		return e.Has(row)
	}
	return e.Values[row*ds.Stride+ds.State] == formula.OnOffer
}

// FirstRow returns the first row that e has, or -1.
func (ds *Design) FirstRow(e *Event) int {
	for r := range ds.RowsOf(e) {
		if ds.Has(e, r) {
			return r
		}
	}
	return -1
}

// Value returns the number that a term's coefficient multiplies in a row's mean.
func (ds *Design) Value(t Term, e *Event, row int) float64 {
	switch {
	case t.Row != EveryRow && t.Row != row:
		return 0
	case t.Value == Constant:
		return 1
	}
	return e.Values[ds.place(t, row)]
}

// place is that in an event's Values of a term's variable, for a row that it enters.
func (ds *Design) place(t Term, row int) int {
	if t.Row != EveryRow {
		return t.Value
	}
	return t.Value + row*max(1, ds.Stride)
}

func (ds *Design) meanOfOffers(mean, beta []float64, e *Event) {
	for r := range mean {
		row, sum := e.Values[r*ds.Stride:][:ds.Stride], 0.0
		for k, t := range ds.Terms {
			sum += beta[k] * row[t.Value]
		}
		if mean[r] = sum; row[ds.State] != formula.OnOffer {
			mean[r] = math.Inf(-1)
		}
	}
}

func (ds *Design) addScoreOfOffers(dst, dMean []float64, e *Event) {
	var origin []float64
	for r, d := range dMean {
		row := e.Values[r*ds.Stride:][:ds.Stride]
		switch {
		case row[ds.State] != formula.OnOffer:
		case origin == nil:
			origin = row
		default:
			for k, t := range ds.Terms {
				dst[k] += d * (row[t.Value] - origin[t.Value])
			}
		}
	}
}

// CheckOffer is [Family.CheckOutcome] for unlabelled offers.
func (ds *Design) CheckOffer(e *Event) *Rejection {
	y, n := e.Outcome[0], ds.RowsOf(e)
	if !isIndex(y, n) {
		return reject(badOutcome, "the choice is %v; send the index of an offer, from 0 to %d", y, n-1)
	}
	if !ds.Has(e, int(y)) {
		return reject(badOutcome, "the chosen offer is not available; correct the choice or its availability")
	}
	return nil
}

func isIndex(y float64, n int) bool { return y >= 0 && y < float64(n) && y == float64(int(y)) }

// Sized returns a buffer of n numbers, which is the one given if that has room.
func Sized(buffer []float64, n int) []float64 { return slices.Grow(buffer[:0], n)[:n] }
