package saved

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
)

// Fits reports whether every part of e has the size that p gives it. blank is a
// new estimator of p by e's method, which shows the sizes that p does not.
func (e *Estimator) Fits(p *problem.Problem, blank *Estimator) bool {
	return e.Events >= 0 && haveLength(len(blank.Guard.Usual), e.Guard.Usual, e.Guard.Peak) &&
		haveLength(len(blank.Tally.Counts), e.Tally.Counts, e.Tally.Missed) &&
		(e.Past == nil || e.Past.fits(p)) &&
		(e.Fit == nil || e.Past != nil && e.Fit.fits(p)) &&
		(e.Stage == nil || e.Stage.fits(p)) &&
		(e.Paper == nil || blank.Paper != nil && e.Past == nil && e.Stage == nil && e.Paper.fits(blank.Paper))
}

func (b *Block) fits(p *problem.Problem) bool {
	return haveLength(p.Size, b.Theta, b.Safe) && matricesFit(p, b.Hessian, b.Variance, b.Prior) &&
		len(b.Bridge) == p.Points && haveLength(p.Size, b.Bridge...) &&
		areBelow(p.Coefficients, b.Separated) && areBelow(p.Size, b.Shifted) && p.Model.NewScorer().Set(b.Safe)
}

func (f *Fit) fits(p *problem.Problem) bool {
	return matricesFit(p, f.Sampling, f.Within, f.Between) && (f.Clustered == nil || matricesFit(p, *f.Clustered))
}

func (s *Stage) fits(p *problem.Problem) bool {
	e := s.Evidence
	return haveLength(p.Size, s.Theta, s.At, s.PriorStep) && s.Path.fits(2*p.Size, p.Points) &&
		matricesFit(p, e.Outer, e.Noise, s.Prior, s.Carried, s.Hessian, s.OuterThen) &&
		haveLength(len(hessian.NewSums(p)), e.Probed, s.Slopes) && matricesFit(p, slices.Concat(e.Probed, s.Slopes)...) &&
		areBelow(p.Coefficients, s.Frozen) && len(s.Wake) == len(s.Frozen) && (!s.Probed || !p.Diagonal()) &&
		(s.Earlier == 0 || s.Earlier < s.Count && matricesFit(p, s.OuterEarlier)) && s.Count > 0 && s.Pilot > 0
}

func (p *Paper) fits(blank *Paper) bool {
	size, r := len(blank.Sum), p.Running
	return haveLength(size, p.Walk.Theta, p.Sum) && p.Path.fits(size, blank.Path.Points) &&
		r != nil && haveLength(len(blank.Running.Mean), r.Origin, r.Mean, r.Centre, r.Spread)
}

func (p *Path) fits(size, points int) bool {
	return p != nil && p.Points == points && haveLength(size, p.Origin, p.Sum) && len(p.Times) < 2*points && len(p.Sums) == size*len(p.Times)
}

func matricesFit(p *problem.Problem, matrices ...Matrix) bool {
	want := p.Dense*p.Dense + p.Size - p.Dense
	return !slices.ContainsFunc(matrices, func(m Matrix) bool { return m.Dense != p.Dense || len(m.Data) != want })
}

func haveLength[T any](n int, lists ...[]T) bool {
	return !slices.ContainsFunc(lists, func(l []T) bool { return len(l) != n })
}

func areBelow(n int, indices []int) bool {
	return !slices.ContainsFunc(indices, func(i int) bool { return i < 0 || i >= n })
}
