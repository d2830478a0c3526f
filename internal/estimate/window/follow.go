package window

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Follower keeps the iterate near a moving target, by longer steps in the
// directions in which the recent scores show that it lags.
//
// A floor under every step would make the iterate wander for ever, most of all in
// the covariance, where the score is far from linear. That biases each window, and the
// average of a long steady stream. Here a steady stream takes the steps that it would without a window.
//
// Its directions are those of the Hessian's Cholesky factor, in which the scores
// are about uncorrelated. The coefficients come first, so they can follow a jump
// while the covariance stays still.
type Follower struct {
	// Memory is the number of events that the iterate is worth in each direction, which sets its step there.
	Memory []float64
	// Batch sums the scores of the last Pending events, and Previous those of the batch
	// before. Variance is that of such a sum, for one event.
	Batch, Previous, Variance []float64
	Pending                   int
	// Sums holds the scores' discounted sum for each horizon, and Weights and
	// Squares the sums of the discounts and of their squares.
	Sums             []float64
	Weights, Squares [Horizons]float64
	// Longest is the multiple of the typical squared length up to which a score counts as information.
	Longest float64
	// Excess is the part of the stage's outer product that is not information, in its lower triangle.
	Excess sym.Matrix

	white []float64
}

// NewFollower returns a follower that has seen no lag. typical is a score's mean
// squared length, events about a window's, and wrong true if the model is clearly wrong.
func NewFollower(zero sym.Matrix, typical, events float64, wrong bool) *Follower {
	size, longest := zero.Size(), float64(longScore)
	if wrong {
		longest = min(longest, max(shortScore, events/(tamedEvents*typical)))
	}
	return &Follower{
		Memory: slices.Repeat([]float64{math.Inf(1)}, size), Variance: slices.Repeat([]float64{typical / float64(size)}, size),
		Batch: make([]float64, size), Previous: make([]float64, size), Sums: make([]float64, Horizons*size), Longest: longest, Excess: zero,
	}
}

// Clone returns a copy, or nil for nil.
func (f *Follower) Clone() *Follower {
	if f == nil {
		return nil
	}
	c := *f
	c.Memory, c.Batch, c.Variance, c.Sums = slices.Clone(f.Memory), slices.Clone(f.Batch), slices.Clone(f.Variance), slices.Clone(f.Sums)
	c.Previous, c.Excess, c.white = slices.Clone(f.Previous), f.Excess.Clone(), nil
	return &c
}

// Tamed is a [Step]'s, for a score whose squared length is so many times the typical.
// Without a follower, which may be nil, it is the most lenient.
func (f *Follower) Tamed(times float64) float64 {
	if f == nil {
		return min(1, longScore/times)
	}
	return min(1, f.Longest/times)
}

// Gain limits the step size for a score of the given squared length, so that an
// event with a rare variable does not throw that coefficient far off.
func Gain(gain, length float64) float64 { return min(gain, longestStep/length) }

// Follow takes a score, and moves theta by what it needs beyond a step of the given
// gain. metric is the factor of the Hessian of so many events.
//
// A jump takes some hundreds of events to show, and one Newton step from where
// they were scored falls short or overshoots. Follow then returns the errors
// that their total score may have, by direction.
func (f *Follower) Follow(theta []float64, s Step, gain float64, metric *sym.Factor, events float64) (doubts [][]float64) {
	whiten := metric.Whiten
	if f.white == nil {
		f.white = make([]float64, len(theta))
	}
	metric.White(f.white, s.Score)
	root := math.Sqrt(events)
	s.addExcess(f.Excess)
	for i, z := range f.white {
		z *= root
		if f.Batch[i] += z; f.Memory[i]*gain >= haste {
			continue
		}
		step := Gain(haste/f.Memory[i]-gain, z*z) * z * root
		if f.Memory[i]++; i < whiten.Dense {
			floats.AddScaled(theta[:i+1], step, whiten.Row(i)[:i+1])
		} else {
			theta[i] += step * *whiten.Diag(i)
		}
	}
	if f.Pending++; f.Pending < batchEvents {
		return nil
	}
	clear(f.white)
	f.endBatch(f.white)
	for i, doubt := range f.white {
		if doubt != 0 {
			along := make([]float64, len(theta))
			along[i] = doubt / root
			doubts = append(doubts, metric.Lower.Times(along))
		}
	}
	return doubts
}

// endBatch looks for lags, and writes the whitened doubt of each that is sudden.
func (f *Follower) endBatch(doubts []float64) {
	size := len(f.Batch)
	// Successive batches differ by as much as a wrong model or a burst of one person's events makes them, but not by a lag.
	share := max(1.0/varianceBatches, 1/(firstBatches+f.Weights[Horizons-1]/batchEvents))
	for i, z := range f.Batch {
		most := wildBatch * math.Sqrt(batchEvents*max(1, f.Variance[i]))
		f.Batch[i] = min(max(z, -most), most)
		gap := f.Batch[i] - f.Previous[i]
		f.Variance[i] += share * (gap*gap/(2*batchEvents) - f.Variance[i])
	}
	for h := range Horizons {
		batches := float64(int(fewestBatches) << (2 * h))
		sums, keep, limit := f.Sums[h*size:][:size], 1-1/batches, -2*math.Log(falseLags*batchEvents*batches)
		f.Weights[h], f.Squares[h] = keep*f.Weights[h]+batchEvents, keep*keep*f.Squares[h]+batchEvents
		for i := range sums {
			sums[i] = keep*sums[i] + f.Batch[i]
			variance := max(1, f.Variance[i])
			if sums[i]*sums[i] > limit*variance*f.Squares[h] && 2*f.Weights[h] >= batchEvents*batches {
				lag := sums[i] / f.Weights[h]
				if f.Memory[i] = min(f.Memory[i], max(variance/(lag*lag), shortestMemory)); h < suddenHorizons {
					doubts[i] = bend * lag * sums[i]
				}
				// What these sums show is now being made good.
				for other := i; other < len(f.Sums); other += size {
					f.Sums[other] = 0
				}
			}
		}
	}
	f.Previous, f.Batch = f.Batch, f.Previous
	clear(f.Batch)
	f.Pending = 0
}
