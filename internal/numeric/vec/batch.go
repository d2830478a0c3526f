package vec

import "github.com/sauss-stream/sauss-stream/internal/numeric/rng"

// BatchEvents is the most events whose mean scores a [Batch] holds at once.
const BatchEvents = lanes

// batchDraws is the draws that a Batch holds before it folds them into its sum.
const batchDraws = 2 * MaxDraws

// Matrix has room for any Factor's shape.
type Matrix [MaxDim][MaxDim]float32

// Batch computes the paper's scores for events that have the same L. For one
// event, those are the means over its accepted draws of L′⁻¹ε, for the mean
// utilities, and of L′⁻¹(εε′ − I), for L. The second is summed over the batch.
//
// After Reset come groups of events, and then FactorScore. A group is a Begin,
// a Draw or a Skip for each event, and MeanScores. A Batch is for one goroutine.
// It is large, and should not be copied.
type Batch struct {
	draws   [batchDraws][MaxDim]float32 // each over the square root of its event's number of draws
	sum     Matrix
	means   Matrix // a column for each event
	buffer  buffer
	_       [32]byte // to a whole cache line
	sampler Sampler

	factor       *Factor
	src          rng.Source
	group, event int     // the group's size, and the current place in it
	count        int     // the draws not yet in sum
	weight       float32 // the events that those make up
}

// Reset empties the batch, and sets its L.
func (b *Batch) Reset(f *Factor) {
	b.factor, b.count, b.weight = f, 0, 0
	for i := range roundUp(f.dim, 4) {
		for j := 0; j <= i; j += lanes {
			*(*vector)(b.sum[i][j:]) = vector{}
		}
	}
	b.buffer.gap = [...]float32{Never, Never, Never, Never}
}

// Begin starts a group of up to BatchEvents events, whose numbers come from key.
func (b *Batch) Begin(events int, key uint64) {
	b.src, b.group, b.event = rng.New(key), events, 0
	if b.factor.dim <= bufferDim {
		b.refill(events)
	}
	for i := range b.factor.dim {
		*(*vector)(b.means[i][:]) = vector{}
	}
}

// Gaps is as [Sampler.Gaps], for the next event.
func (b *Batch) Gaps() []float32 {
	if n := b.factor.dim + 1; n <= len(b.buffer.gap) {
		return b.buffer.gap[:n]
	}
	return b.sampler.Gaps(b.factor.dim + 1)
}

// Skip gives the next event a score of 0.
func (b *Batch) Skip() { b.event++ }

// Draw scores the next event. It is as [Sampler.Draw], for any want and limit.
func (b *Batch) Draw(chosen, want, limit int) (accepted, proposals int) {
	switch {
	case b.factor.dim <= bufferDim:
		accepted, proposals = b.drawFromBuffer(chosen, want, limit)
	case want <= MaxDraws && limit <= MaxProposals:
		accepted, proposals = b.sampler.Draw(b.factor, chosen, Normals, b.src.Uint64(), want, limit)
		b.add(accepted, accepted)
	default:
		// The draws' weight is known only at the end, so the same stream is run twice.
		key := b.src.Uint64()
		accepted, _ = b.drawMany(chosen, want, limit, key, 0)
		accepted, proposals = b.drawMany(chosen, want, limit, key, accepted)
	}
	b.event++
	return accepted, proposals
}

// drawMany calls the sampler as often as it takes. Given the total that will be
// accepted, it adds the draws.
func (b *Batch) drawMany(chosen, want, limit int, key uint64, total int) (accepted, proposals int) {
	for src := rng.New(key); accepted < want && proposals < limit; {
		got, made := b.sampler.Draw(b.factor, chosen, Normals, src.Uint64(), min(want-accepted, MaxDraws), min(limit-proposals, MaxProposals))
		b.add(got, total)
		accepted, proposals = accepted+got, proposals+made
	}
	return accepted, proposals
}

// Use scores the next event by one draw ε from another sampler.
func (b *Batch) Use(normals []float64) {
	for k, x := range normals {
		b.sampler.Kept(k)[0] = float32(x)
	}
	b.add(1, 1)
	b.event++
}

// add adds the sampler's first n draws, as n of the event's total.
func (b *Batch) add(n, total int) {
	if total == 0 {
		return
	}
	if b.count+n > batchDraws {
		b.fold()
	}
	share := 1 / float32(total)
	root, draws, event := sqrt(share), b.draws[b.count:][:n], b.event%BatchEvents
	for k := range b.means[:b.factor.dim] {
		var sum float32
		for r, x := range b.sampler.main.kept[k][:len(draws)] {
			sum += x
			draws[r][k] = x * root
		}
		b.means[k][event] += sum * share
	}
	b.count += n
	b.weight += float32(n) * share
}

func (b *Batch) fold() {
	if b.count == 0 {
		return
	}
	addOuter(b, b.factor.dim)
	for i := range b.factor.dim {
		b.sum[i][i] -= b.weight
	}
	b.count, b.weight = 0, 0
}

// MeanScores ends a group of events, and returns a matrix with each one's
// score in its column.
func (b *Batch) MeanScores() *Matrix {
	solve(&b.means, b.factor, 0, 0)
	return &b.means
}

// FactorScore ends the batch, and returns a matrix with the score for L in its
// lower triangle.
func (b *Batch) FactorScore() *Matrix {
	b.fold()
	// The lower triangle of the product depends only on that of the sum.
	for column := 0; column < b.factor.dim; column += lanes {
		solve(&b.sum, b.factor, column, column)
	}
	return &b.sum
}

func addOuterGo(b *Batch, dim int) {
	for r := range b.count {
		for i, x := range b.draws[r][:dim] {
			addScaled(b.sum[i][:i+1], x, b.draws[r][:])
		}
	}
}

// solveGo multiplies a vector's width of x's columns by L′⁻¹, from row first down.
func solveGo(x *Matrix, f *Factor, first, column int) {
	for i := f.dim - 1; i >= first; i-- {
		row, solved := f.Row(i), x[i][column:][:lanes]
		for j := range solved {
			solved[j] *= 1 / row[i]
		}
		for k := first; k < i; k++ {
			addScaled(x[k][column:][:lanes], -row[k], solved)
		}
	}
}
