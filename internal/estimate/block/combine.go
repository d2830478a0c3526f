package block

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	return whole, disagreement(parts, whole, inverse)
}

// disagreement is a score test: at the combined estimate, each part's score
// should be no larger than its variance allows.
func disagreement(parts []*Block, whole *Block, inverse sym.Matrix) []int {
	worst, where := float64(disagreeing), []int(nil)
	for _, p := range parts {
		score := p.Hessian.Times(floats.SubTo(slices.Clone(p.Theta), p.Theta, whole.Theta))
		share := sym.Mul(p.Hessian, inverse)
		variance := sym.Sandwich(share.Identity().Plus(-1, share), p.Variance)
		variance.Add(1, sym.Sandwich(share, whole.Variance.Plus(-1, p.Variance)))
		for i, u := range score {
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
	if disagree != nil {
		whole.Shifted = disagree
	}
	return whole
}
