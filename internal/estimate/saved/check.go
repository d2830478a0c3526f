package saved

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
)

// Fits reports whether f has the sizes of blank, which is a new estimator's.
func (f *Front) Fits(blank *Front) bool {
	return f.Events >= 0 && haveLength(len(blank.Guard.Usual), f.Guard.Usual, f.Guard.Peak) &&
		haveLength(len(blank.Tally.Counts), f.Tally.Counts, f.Tally.Missed) && len(f.Times) < mostTimes && f.Every >= 0 && f.WeightUnit >= 0
}

// mostTimes bounds a calendar.
const mostTimes = 256

// Fits reports whether every part of t has the size that p gives it. blank is a
// new track of p by the same method, which shows the sizes that p does not.
func (t *Track) Fits(p *problem.Problem, blank *Track) bool {
	windowed := blank.Panes != nil
	return (t.Past == nil || t.Past.fits(p) && (t.Past.Persons == nil || t.Past.Persons.fits(p) && matricesFit(p, t.Past.Bursts))) &&
		(t.Fit == nil || t.Past != nil && t.Fit.fits(p)) &&
		(t.Stage == nil || t.Stage.fits(p) && t.Stage.extrasFit(p, windowed) && (!windowed || t.Panes != nil && t.Panes.calibrated(p))) &&
		(t.Paper == nil || blank.Paper != nil && t.Past == nil && t.Stage == nil && t.Paper.fits(blank.Paper)) &&
		(t.Codes == nil || t.Codes.fits(p, len(blank.Codes.Low))) &&
		(t.Panes != nil) == windowed && (!windowed || t.Panes.fits(p))
}

func (s *Persons) fits(p *problem.Problem) bool {
	return s != nil && persons.Restore(p.Size, s.Used, s.Rows, s.Bearing) != nil
}

func (s *Stage2) extrasFit(p *problem.Problem, windowed bool) bool {
	t, f := s.Persons, s.Follower
	return (s.Ridge == nil || len(s.Ridge) == p.Size) && (t == nil || t.Done.fits(p) && t.Open.fits(p) && matricesFit(p, t.Bursts)) &&
		(f != nil) == windowed && (f == nil || haveLength(p.Size, f.Memory, f.Batch, f.Previous, f.Variance) && len(f.Sums) == len(f.Weights)*p.Size && matricesFit(p, f.Excess)) &&
		(s.Count > 0 || windowed && s.Count == 0)
}

func (c *Codes) fits(p *problem.Problem, variables int) bool {
	return haveLength(variables, c.Low, c.High) &&
		!slices.ContainsFunc(c.Found, func(f Code) bool { return !areBelow(variables, []int{f.Variable}) || !matricesFit(p, f.Outer) })
}

func (s *Series) calibrated(p *problem.Problem) bool {
	return matricesFit(p, s.Map, s.Prior) && len(s.Safe) == p.Size && p.Model.NewScorer().Set(s.Safe)
}

func (s *Series) fits(p *problem.Problem) bool {
	panes := slices.Clone(s.Panes)
	for _, c := range s.Closed {
		if panes = append(panes, c.Now); c.Before != nil {
			panes = append(panes, c.Before)
		}
	}
	return s.Length > 0 && s.Clock.Seen >= 0 && int64(len(s.Clock.Recent)) <= min(s.Clock.Seen, window.ClockEvents) && (len(panes) == 0 || s.calibrated(p)) &&
		!slices.ContainsFunc(panes, func(pane *Pane) bool {
			return pane == nil || !pane.fits(p) || (pane.Persons == nil) != (panes[0].Persons == nil)
		})
}

func (pane *Pane) fits(p *problem.Problem) bool {
	return haveLength(p.Size, pane.Score, pane.Absolute, pane.Origin, pane.Pull) && matricesFit(p, pane.Outer, pane.Excess) &&
		len(pane.Outcomes) == len(p.Traits.Outcomes) && (pane.Persons == nil || pane.Persons.fits(p)) && pane.Stride >= 0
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
		(s.Earlier == 0 || s.Earlier < s.Count && matricesFit(p, s.OuterEarlier)) && s.Pilot > 0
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
