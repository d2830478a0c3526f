package recursion

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// block returns what the stage has learned.
func (s *stage) block() *block.Block {
	evidence := s.evidence
	if s.probed {
		evidence = evidence.Clone()
		evidence.AddSlopes(s.slopes, s.metric)
	}
	h := evidence.Estimate(s.priors(), s.frozen, s.coverage())
	theta, bridge := block.LookAhead(s.path, sym.Factorize(h.Matrix))
	if s.Diagonal() {
		// Looking ahead would undo the prior, by a Hessian that is only a diagonal. On
		// a stream of D1 with 35 alternatives and 200,000 events, that raised the
		// covariances' RMSE from 0.037 to 0.071. Far sooner, or with 64, it lowered it.
		theta = s.path.Mean()[:s.Size]
	}
	b := &block.Block{
		Events: float64(s.count), Theta: theta, Safe: slices.Clone(s.at), Bridge: bridge,
		Hessian: h.Matrix, Variance: evidence.Outer.Mirrored().Plus(1, s.prior), Prior: s.prior,
		Separated: s.frozen, Noise: max(s.noise, h.WorstNoise),
	}
	b.Persons, b.Bursts = s.persons.Result()
	if s.Traits.Loadings && s.earlier > 0 {
		s.widen(b)
	}
	return b
}

// widen allows for information that was an artefact of the path. Errors in the
// loadings make the scores look more informative than they are, and more so
// early on, when those errors are larger. Where the recent events show only a
// share of the information that all of them do, errors are divided by that share.
func (s *stage) widen(b *block.Block) {
	recent := s.evidence.Outer.Mirrored().Plus(-1, s.outerEarlier).Scaled(float64(s.count) / float64(s.count-s.earlier))
	metric := sym.Factorize(b.Variance)
	wider := sym.Eigen(sym.Sandwich(metric.Whiten, recent.Plus(1, s.prior))).Map(func(share float64) float64 {
		return 1 / min(max(share, leastRecentShare), 1)
	})
	b.Variance = sym.Sandwich(sym.Mul(metric.Lower, wider), wider.Identity())
	// The bridge goes to the space of the scores, is widened there, and comes back.
	change := sym.Mul(sym.Factorize(b.Hessian).Inverse(), sym.Mul(sym.Mul(metric.Lower, wider), sym.Mul(metric.Whiten, b.Hessian)))
	if b.Persons != nil {
		ofScores := sym.Mul(sym.Mul(metric.Lower, wider), metric.Whiten)
		b.Persons.Transform(ofScores)
		b.Bursts = sym.Sandwich(ofScores, b.Bursts)
	}
	for k, point := range b.Bridge {
		b.Bridge[k] = change.Times(point)
	}
}
