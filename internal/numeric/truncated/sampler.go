package truncated

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Means are in standard deviations.
const (
	// hopeless is the mean at which one coordinate alone is below 0 so seldom
	// (3e-5) that accept-reject is not worth trying.
	hopeless = 4
	// slack is the distance from its bound beyond which a coordinate is free.
	slack = 40
	// farthest is the largest mean that is sampled. Beyond it the score is
	// proportional to the mean, to the kernels' precision.
	farthest = 1e6
	// largest bounds a mean, so that the square of a score is finite.
	largest = 1e70

	// tiltedCap is the last cap: tilted proposals for each draw wanted.
	tiltedCap = 64
)

// budget is the number of plain proposals for each batch of draws. It costs
// about what tilting does.
func budget(d int) int { return 512 * (d + 1) }

// Effort counts a sampler's work. A *model.Effort converts to an *Effort.
type Effort struct {
	Proposals, Accepted int64
	// Tilted counts the scores that needed minimax tilting.
	Tilted int64
	// PartialCap and NoAccept count the scores that reached the last cap with
	// too few accepted draws, and with none. Only the latter are biased.
	PartialCap, NoAccept int64
}

// Sampler is the working memory for scores. Its zero value is ready for use, by
// one goroutine. It is large, and should not be copied.
type Sampler struct {
	// Tilt skips plain accept-reject, for an event that is known to be improbable.
	Tilt bool

	kernel vec.Sampler
	tilter orthant.Sampler
	mu     [vec.MaxDim]float64 // in standard deviations
	tilted []float64
}

// Score overwrites g with an estimate of ∂log P/∂μ, and the d×d matrix gg with
// one of (∂²P/∂μ∂μ′)/P, which is twice the score for S with its entries taken
// as separate variables. Both are exact for d ≤ 1.
//
// It averages at most draws accepted draws, and fewer when the budget of
// proposals ends first. That leaves it unbiased, since how many are accepted is
// independent of their values.
func (s *Sampler) Score(g, gg, mu []float64, n *Normal, src *rng.Source, draws int, effort *Effort) {
	d := n.dim
	g, gg = g[:d], gg[:d*d]
	standard, worst := s.mu[:d], math.Inf(-1)
	for k, scale := range n.scale {
		standard[k] = mu[k] * scale
		worst = max(worst, standard[k])
	}
	clear(g)
	clear(gg)
	switch {
	case d == 0:
	case math.IsNaN(worst):
		effort.NoAccept++
	case d == 1:
		m := max(-slack, min(worst, largest))
		g[0] = -normal.Mills(-m) * n.scale[0]
		gg[0] = -m * g[0] * n.scale[0]
	default:
		shrink := 1.0
		if worst > farthest {
			shrink = min(worst, largest) / farthest
			for k, m := range standard {
				standard[k] = min(m/shrink, farthest)
			}
		}
		total := s.sum(g, gg, n, src, max(draws, 1), s.Tilt || worst > hopeless, effort)
		s.finish(g, gg, n, total, shrink)
	}
}

// sum adds the kernel's sums over accepted draws to g and to gg's strict lower
// triangle, and returns the number of draws.
func (s *Sampler) sum(g, gg []float64, n *Normal, src *rng.Source, draws int, tilt bool, effort *Effort) (total int) {
	d := n.dim
	for ; draws > 0 && !tilt; draws -= vec.MaxDraws {
		gaps := s.kernel.Gaps(d + 1)[1:]
		for k, m := range s.mu[:len(gaps)] {
			gaps[k] = float32(m)
			if m < -slack {
				gaps[k] = -slack
			}
		}
		accepted, proposals := s.kernel.Draw(&n.factor, 0, vec.Errors, src.Uint64(), min(draws, vec.MaxDraws), budget(d))
		effort.Proposals += int64(proposals)
		if accepted == 0 {
			break
		}
		s.add(g, gg, n, accepted)
		total += accepted
	}
	effort.Accepted += int64(total)
	if draws > 0 {
		total = s.sumTilted(g, gg, n, src, draws, total, effort)
	}
	return total
}

// sumTilted goes on from total draws with the sampler for improbable events.
func (s *Sampler) sumTilted(g, gg []float64, n *Normal, src *rng.Source, draws, total int, effort *Effort) int {
	d := n.dim
	effort.Tilted++
	for k, m := range s.mu[:d] {
		s.mu[k] = max(m, -farthest*farthest)
	}
	ready, capped := s.tilter.Set(s.mu[:d], n.corr), false
	for ; ready && draws > 0 && !capped; draws -= vec.MaxDraws {
		want := min(draws, vec.MaxDraws)
		s.tilted = sized(s.tilted, want*d)
		accepted, proposals := s.tilter.Sample(s.tilted, tiltedCap*max(want, 16), src)
		effort.Proposals += int64(proposals)
		effort.Accepted += int64(accepted)
		if accepted+total == 0 {
			// The proposal that came closest is a far better guess than no score.
			effort.NoAccept++
			s.addTilted(g, gg, n, 1)
			return 1
		}
		s.addTilted(g, gg, n, accepted)
		total += accepted
		capped = accepted < want
	}
	switch {
	case total == 0:
		effort.NoAccept++
	case capped:
		effort.PartialCap++
	}
	return total
}

func (s *Sampler) addTilted(g, gg []float64, n *Normal, draws int) {
	if draws == 0 {
		return
	}
	gaps := s.kernel.Gaps(n.dim + 1)[1:]
	for k, m := range s.mu[:n.dim] {
		kept := s.kernel.Kept(k)[:draws]
		for r := range kept {
			kept[r] = float32(s.tilted[r*n.dim+k] - m)
		}
		gaps[k] = max(float32(m), -slices.Max(kept)-slack)
	}
	s.add(g, gg, n, draws)
}

func (s *Sampler) add(g, gg []float64, n *Normal, draws int) {
	first, second := s.kernel.Condition(&n.links, draws)
	for k, m := range first {
		g[k] += float64(m)
		row := gg[k*n.dim:][:k]
		for l, x := range second[:k] {
			row[l] += float64(x)
		}
		second = second[k:]
	}
}

// finish turns the sums into means, in the original units. It takes gg's
// diagonal from the identity Σ_l S_kl·gg_kl = −μ_k·g_k, which says that P does
// not depend on the units of z_k.
func (s *Sampler) finish(g, gg []float64, n *Normal, total int, shrink float64) {
	d := n.dim
	first := shrink / float64(max(total, 1))
	second := first * shrink / 2
	gaps := s.kernel.Gaps(d + 1)[1:]
	for k, a := range n.scale {
		row, corr := gg[k*d:][:k], n.corr[k*d:][:k]
		mean := s.mu[k]
		if mean < -slack {
			mean = float64(gaps[k]) // as the kernel saw it
		}
		g[k] *= first * n.root[k]
		diagonal, weight := mean*shrink*g[k], second*n.root[k]
		for l, x := range row {
			x *= weight * n.root[l]
			diagonal -= corr[l] * x
			gg[l*d+l] -= corr[l] * x
			x *= a * n.scale[l]
			row[l], gg[l*d+k] = x, x
		}
		gg[k*d+k] = diagonal
		g[k] *= -a
	}
	var check float64
	for k, a := range n.scale {
		gg[k*d+k] *= a * a
		check += gg[k*d+k]
	}
	if math.IsNaN(check - check) { // only a covariance that is singular to rounding overflows
		clear(g)
		clear(gg)
	}
}
