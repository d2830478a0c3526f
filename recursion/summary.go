package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// summary is all that inference needs from some events: those of a stage, a
// shard or a fit, or of several combined. It never changes.
type summary struct {
	Events float64 `msgpack:"events"`
	// Theta is the estimate, which may lie outside the valid covariances. Safe lies inside.
	Theta []float64 `msgpack:"theta"`
	Safe  []float64 `msgpack:"safe"`
	// Bread is the negative Hessian, and Meat the score's variance. Pull is the
	// part of each that comes from the pull toward independent errors.
	Bread  sym.Matrix  `msgpack:"bread"`
	Meat   sym.Matrix  `msgpack:"meat"`
	Pull   sym.Matrix  `msgpack:"pull"`
	Bridge [][]float64 `msgpack:"bridge"`
	// Separated lists the coefficients that were held still, on their way to infinity.
	Separated []int `msgpack:"separated"`
	// Noise is the largest share of Meat, in any direction, that is simulation noise.
	Noise float64 `msgpack:"noise"`
	// Shifted holds the coordinate, if any, in which the stages disagreed most.
	Shifted []int `msgpack:"shifted"`
}

// validTheta returns a copy of Theta, or else the valid point nearest to it on the way to
// Safe. It leaves sc set to the result.
func (s *summary) validTheta(sc *model.Scorer) (theta []float64, moved bool) {
	if finite(floats.Sum(s.Theta)) && sc.Set(s.Theta) {
		return slices.Clone(s.Theta), false
	}
	gap := floats.SubTo(make([]float64, len(s.Theta)), s.Theta, s.Safe)
	for share := 0.9; share > 0.05; share -= 0.1 {
		if theta = floats.AddScaledTo(slices.Clone(gap), s.Safe, share, gap); finite(floats.Sum(theta)) && sc.Set(theta) {
			return theta, true
		}
	}
	sc.Set(s.Safe)
	return slices.Clone(s.Safe), true
}

// combine weights independent summaries by their information. It also returns
// the coordinate in which they disagree most, if they clearly do.
func combine(parts []*summary) (whole *summary, disagree []int) {
	if len(parts) == 1 {
		return parts[0], nil
	}
	last := parts[len(parts)-1]
	size := len(last.Theta)
	whole = &summary{Safe: last.Safe, Bread: last.Bread.Zero(), Meat: last.Bread.Zero(), Pull: last.Bread.Zero(), Noise: 1}
	for _, p := range parts {
		whole.Events += p.Events
		whole.Bread.Add(1, p.Bread)
		whole.Meat.Add(1, p.Meat)
		whole.Pull.Add(1, p.Pull)
		whole.Noise = min(whole.Noise, p.Noise)
		whole.Separated = append(whole.Separated, p.Separated...)
		if p.Shifted != nil {
			whole.Shifted = p.Shifted
		}
	}
	factor := sym.Factorize(whole.Bread)
	slices.Sort(whole.Separated)
	whole.Separated = slices.DeleteFunc(slices.Compact(whole.Separated), func(i int) bool { return !slices.Contains(factor.Dropped, i) })
	inverse := factor.Inverse()
	weighted := func(of func(*summary) []float64) []float64 {
		sum := make([]float64, size)
		for _, p := range parts {
			floats.Add(sum, p.Bread.Times(of(p)))
		}
		return inverse.Times(sum)
	}
	whole.Theta = weighted(func(p *summary) []float64 { return floats.SubTo(make([]float64, size), p.Theta, last.Theta) })
	floats.Add(whole.Theta, last.Theta)
	for k := range last.Bridge {
		whole.Bridge = append(whole.Bridge, weighted(func(p *summary) []float64 { return p.Bridge[k] }))
	}
	return whole, disagreement(parts, whole, inverse)
}

// disagreement is a score test: at the combined estimate, each part's score
// should be no larger than its variance allows.
func disagreement(parts []*summary, whole *summary, inverse sym.Matrix) []int {
	const threshold = 6
	worst, where := float64(threshold), []int(nil)
	for _, p := range parts {
		score := p.Bread.Times(floats.SubTo(slices.Clone(p.Theta), p.Theta, whole.Theta))
		share := sym.Mul(p.Bread, inverse)
		variance := sym.Sandwich(share.Identity().Plus(-1, share), p.Meat)
		variance.Add(1, sym.Sandwich(share, whole.Meat.Plus(-1, p.Meat)))
		for i, u := range score {
			// Where one part has nearly all the information, there is nothing to compare.
			if z := math.Abs(u) / math.Sqrt(*variance.Diag(i)+1e-3**whole.Meat.Diag(i)); z > worst {
				worst, where = z, []int{i}
			}
		}
	}
	return where
}

// after combines a stage's summary with that of the stages before it, if any.
func (s *summary) after(past *summary) *summary {
	if past == nil {
		return s
	}
	whole, disagree := combine([]*summary{past, s})
	if disagree != nil {
		whole.Shifted = disagree
	}
	return whole
}
