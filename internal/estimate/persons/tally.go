package persons

import "github.com/sauss-stream/sauss-stream/internal/numeric/sym"

// stretchShare cuts a stream into stretches, each of one in so many of the
// events before it. That is well under the twelfth over which a path shows
// dependence, so that a person's lasting tastes add little to Bursts.
const stretchShare = 32

// Tally gathers the sums of events in their order.
type Tally struct {
	// Done has the stretches that have ended, and Open the one in hand, which has room for Left more events.
	Done, Open *Sums
	Left       int64
	// Bursts is the variance clustered by person within each stretch that has
	// ended, in its lower triangle. It is the part of the dependence that both a
	// person's sum and the path in time show, as when someone makes ten choices in one visit.
	Bursts sym.Matrix
}

// NewTally returns an empty tally of scores that suit the zero matrix given.
func NewTally(zero sym.Matrix) *Tally {
	return &Tally{Done: New(zero.Size()), Open: New(zero.Size()), Bursts: zero}
}

// Clone returns a copy, or nil for nil.
func (t *Tally) Clone() *Tally {
	if t == nil {
		return nil
	}
	return &Tally{t.Done.Clone(), t.Open.Clone(), t.Left, t.Bursts.Clone()}
}

// Add is [Sums.Add] for one of about so many events.
func (t *Tally) Add(bucket int, weight float64, g []float64, events int64) {
	if t.Left <= 0 {
		t.endStretch()
		t.Left = events / stretchShare
	}
	t.Left--
	t.Open.Add(bucket, weight, g)
}

func (t *Tally) endStretch() {
	open := t.Open
	open.AddVariance(t.Bursts)
	t.Done.Merge(open, nil)
	*open = Sums{Used: open.Used[:0], Rows: open.Rows[:0], Bearing: open.Bearing, size: open.size}
	clear(open.Bearing)
}

// Append adds the events of a later tally at the same θ, whose stretch it ends.
func (t *Tally) Append(later *Tally) {
	later.endStretch()
	t.Done.Merge(later.Done, nil)
	t.Bursts.Add(1, later.Bursts)
}

// Result returns copies of the sums and the bursts of all the events. For nil they are nil and empty.
func (t *Tally) Result() (sums *Sums, bursts sym.Matrix) {
	if t == nil {
		return nil, sym.Matrix{}
	}
	c := t.Clone()
	c.endStretch()
	return c.Done, c.Bursts.Mirrored()
}
