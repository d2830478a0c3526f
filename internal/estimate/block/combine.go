package block

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

const (
	// disagreeing is the size, in standard errors, from which a part's score at the
	// combined estimate is no accident. It allows for many parameters and many looks.
	disagreeing = 6
	// leastShare is added to that score's variance, as a share of the whole's.
	// Where one part has nearly all the information, there is nothing to compare.
	leastShare = 1e-3
)

// Combine weights blocks of disjoint events, all in the same Coordinates, by their
// information: θ = (ΣH)⁻¹ ΣHθ, and likewise for the bridges. It also returns
// the coordinate in which they disagree most, if they clearly do.
func Combine(parts []*Block) (whole *Block, disagree []int) {
	if len(parts) == 1 {
		return parts[0], nil
	}
	last := parts[len(parts)-1]
	size := len(last.Theta)
	whole = &Block{Coordinates: last.Coordinates, Safe: last.Safe, Hessian: last.Hessian.Zero(), Variance: last.Hessian.Zero(), Prior: last.Hessian.Zero(), Noise: 1}
	for _, p := range parts {
		whole.Events += p.Events
		whole.Hessian.Add(1, p.Hessian)
		whole.Variance.Add(1, p.Variance)
		whole.Prior.Add(1, p.Prior)
		whole.Noise = min(whole.Noise, p.Noise)
		whole.Separated = append(whole.Separated, p.Separated...)
		if p.Shifted != nil {
			whole.Shifted = p.Shifted
		}
	}
	factor := sym.Factorize(whole.Hessian)
	slices.Sort(whole.Separated)
	whole.Separated = slices.DeleteFunc(slices.Compact(whole.Separated), func(i int) bool { return !slices.Contains(factor.Dropped, i) })
	inverse := factor.Inverse()
	weighted := func(of func(*Block) []float64) []float64 {
		sum := make([]float64, size)
		for _, p := range parts {
			floats.Add(sum, p.Hessian.Times(of(p)))
		}
		return inverse.Times(sum)
	}
	whole.Theta = weighted(func(p *Block) []float64 { return floats.SubTo(make([]float64, size), p.Theta, last.Theta) })
	floats.Add(whole.Theta, last.Theta)
	for k := range last.Bridge {
		whole.Bridge = append(whole.Bridge, weighted(func(p *Block) []float64 { return p.Bridge[k] }))
	}
	if !slices.ContainsFunc(parts, func(p *Block) bool { return p.Persons == nil }) {
		whole.Persons, whole.Bursts = persons.New(size), last.Bursts.Zero()
		for _, p := range parts {
			whole.Persons.Merge(p.Persons, p.scoreAt(whole.Theta))
			whole.Bursts.Add(1, p.Bursts)
		}
	}
	return whole, disagreement(parts, whole, inverse)
}

// scoreAt is the total score at a theta near the estimate.
func (b *Block) scoreAt(theta []float64) []float64 {
	return b.Hessian.Times(floats.SubTo(make([]float64, len(theta)), b.Theta, theta))
}

// disagreement is a score test: at the combined estimate, each part's score
// should be no larger than its variance allows. Parts may have persons of their own.
func disagreement(parts []*Block, whole *Block, inverse sym.Matrix) []int {
	worst, where := float64(disagreeing), []int(nil)
	own, all := make([]sym.Matrix, len(parts)), whole.Variance.Zero()
	for k, p := range parts {
		own[k] = p.ByPerson()
		all.Add(1, own[k])
	}
	for k, p := range parts {
		share := sym.Mul(p.Hessian, inverse)
		variance := sym.Sandwich(share.Identity().Plus(-1, share), own[k])
		variance.Add(1, sym.Sandwich(share, all.Plus(-1, own[k])))
		for i, u := range p.scoreAt(whole.Theta) {
			if z := math.Abs(u) / math.Sqrt(*variance.Diag(i)+leastShare**whole.Variance.Diag(i)); z > worst {
				worst, where = z, []int{i}
			}
		}
	}
	return where
}

// After combines b with the block of the events before it, which may be nil.
func (b *Block) After(past *Block) *Block {
	if past == nil {
		return b
	}
	whole, disagree := Combine([]*Block{past, b})
	switch whole.Onset = past.Onset; {
	case past.Onset > 0:
	case disagree != nil:
		whole.Onset = past.Events
	default:
		whole.Onset = past.Events + b.Turn()
	}
	if disagree != nil {
		whole.Shifted = disagree
	}
	return whole
}
