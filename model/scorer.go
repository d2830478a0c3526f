package model

import (
	"cmp"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Scorer evaluates a model at working parameters θ: the coefficients, then the
// family's shape. Only estimators need it. It is not safe for concurrent use.
//
// Set fixes the shape, which is costly to change. The other methods read only
// the coefficients from their theta. A key names a random stream. If the model has
// `weight`, an event's score and log-probability are multiplied by its weight.
type Scorer struct {
	// Draws is the number of accepted draws that a score averages.
	Draws int

	holder
	model       *Model
	design      *family.Design
	family      family.Family
	size        int
	mean, dMean []float64
	dShape      []float64
	random      family.Random
	weighted    bool
	// group and dMeans are the events in hand and their scores, for a family.Grouped.
	group  [vec.BatchEvents]*family.Event
	dMeans []float64
}

// holder hands the family to this module's other packages, through family.Quicken.
type holder = family.Holder

// The defaults of a scorer.
const (
	// defaultDraws leaves one pass within a few percent of the exact estimate's
	// variance, and fills one vector of the kernels. docs/samplers.md has the figures.
	defaultDraws = 16
	// paperDraws and paperCap are the published R and Kmax.
	paperDraws, paperCap = 5, 20000
)

// NewScorer returns a scorer with the low-variance score.
func (m *Model) NewScorer() *Scorer { return m.scorerOf(m.newFamily(), defaultDraws) }

// NewPaperScorer returns a scorer with the published score of Lee, Liao, Seo
// and Shin: plain accept-reject, with 5 draws and a cap on proposals. Its shape
// is the lower triangle of Ω's Cholesky factor, row by row, with the logarithm
// of each diagonal entry and without the first, which is 1.
//
// That score is for the multinomial probit with a full covariance. For any other
// model this is [Model.NewScorer].
func (m *Model) NewPaperScorer() *Scorer {
	if f, ok := m.family.(family.Published); ok {
		return m.scorerOf(f.AsPublished(cmp.Or(m.spec.Tuning.Cap, paperCap)), paperDraws)
	}
	return m.NewScorer()
}

func (m *Model) scorerOf(f family.Family, draws int) *Scorer {
	rows, shape := m.design.Rows, len(f.Start(nil))
	return &Scorer{
		Draws: draws, holder: family.Hold(f), model: m, design: &m.design, family: f, size: len(m.design.Terms) + shape,
		mean: make([]float64, rows), dMean: make([]float64, rows), dShape: make([]float64, shape),
		weighted: m.spec.Weight != "",
	}
}

// Size returns the lengths of θ and of its first part, the coefficients.
func (s *Scorer) Size() (parameters, coefficients int) { return s.size, len(s.design.Terms) }

// Start returns a valid θ to start from: no effects, and independent errors.
func (s *Scorer) Start(events []Event) []float64 {
	return append(make([]float64, len(s.design.Terms), s.size), s.family.Start(convertEvents[family.Event](events))...)
}

// Set fixes the shape, and reports whether it is valid.
func (s *Scorer) Set(theta []float64) bool { return s.family.Set(theta[len(s.design.Terms):]) }

func (s *Scorer) prepare(theta []float64, e *Event, key uint64) {
	s.random.Reset(key, s.Draws)
	s.locate(theta, e)
}

// locate sets the latent mean.
func (s *Scorer) locate(theta []float64, e *Event) {
	if s.design.Unlabelled() {
		rows := s.design.RowsOf(e.inner())
		s.mean, s.dMean = family.Sized(s.mean, rows), family.Sized(s.dMean, rows)
	}
	s.design.Mean(s.mean, theta, e.inner())
}

// Score overwrites dst with an unbiased estimate of the gradient of LogProb.
func (s *Scorer) Score(dst, theta []float64, e *Event, key uint64) {
	k := len(s.design.Terms)
	s.prepare(theta, e, key)
	s.family.Score(s.dMean, dst[k:], s.mean, e.inner(), &s.random)
	clear(dst[:k])
	if s.design.AddScore(dst, s.dMean, e.inner()); s.weighted {
		floats.Scale(s.weight(e), dst)
	}
}

func (s *Scorer) weight(e *Event) float64 {
	if !s.weighted {
		return 1
	}
	return s.model.Weight(e) / cmp.Or(e.WeightUnit, 1)
}

// Sum overwrites dst with the sum of the events' scores.
func (s *Scorer) Sum(dst, theta []float64, events []*Event, key uint64) {
	k := len(s.design.Terms)
	if f, ok := s.family.(family.Grouped); ok && !s.weighted {
		s.sumInGroups(f, dst, theta, events, key)
		return
	}
	clear(dst)
	for i, e := range events {
		s.prepare(theta, e, key+uint64(i))
		s.family.Score(s.dMean, s.dShape, s.mean, e.inner(), &s.random)
		w := s.weight(e)
		floats.AddScaled(dst[k:], w, s.dShape)
		floats.Scale(w, s.dMean)
		s.design.AddScore(dst, s.dMean, e.inner())
	}
}

func (s *Scorer) sumInGroups(f family.Grouped, dst, theta []float64, events []*Event, key uint64) {
	k, rows := len(s.design.Terms), len(s.mean)
	if s.dMeans == nil {
		s.dMeans = make([]float64, vec.BatchEvents*rows)
	}
	s.random.Reset(key, s.Draws)
	clear(dst[:k])
	for len(events) > 0 {
		group := s.group[:min(len(s.group), len(events))]
		for i, e := range events[:len(group)] { // a mini-batch is scattered through memory
			group[i] = e.inner()
			vec.Prefetch(e.Values)
			vec.Prefetch(e.Outcome)
		}
		events = events[len(group):]
		f.Begin(len(group), &s.random)
		for _, e := range group {
			s.design.Mean(s.mean, theta, e)
			f.Add(s.mean, e, &s.random)
		}
		f.TakeMeans(s.dMeans, group)
		for i, e := range group {
			s.design.AddScore(dst, s.dMeans[i*rows:][:rows], e)
		}
	}
	f.TakeShape(dst[k:])
}

// Exact overwrites dst with the exact score and returns LogProb, if the family
// can compute them for e without simulation.
func (s *Scorer) Exact(dst, theta []float64, e *Event) (logProb float64, ok bool) {
	f, ok := s.family.(family.Exact)
	if !ok {
		return 0, false
	}
	k := len(s.design.Terms)
	s.locate(theta, e)
	if logProb, ok = f.ExactScore(s.dMean, dst[k:], s.mean, e.inner()); ok {
		clear(dst[:k])
		if s.design.AddScore(dst, s.dMean, e.inner()); s.weighted {
			floats.Scale(s.weight(e), dst)
		}
	}
	return s.weight(e) * logProb, ok
}

// LogProb returns the log of the probability, or density, of e's outcome.
func (s *Scorer) LogProb(theta []float64, e *Event) float64 {
	s.locate(theta, e)
	return s.weight(e) * s.family.LogProb(s.mean, e.inner())
}

// Draw overwrites e's outcome with one simulated from the model.
func (s *Scorer) Draw(theta []float64, e *Event, key uint64) {
	s.prepare(theta, e, key)
	s.family.Draw(s.mean, e.inner(), &s.random)
}

// Pull overwrites dst with the gradient of a weak log prior that keeps the
// covariance from becoming singular, and returns that prior's value.
func (s *Scorer) Pull(dst []float64) float64 {
	clear(dst)
	if f, ok := s.family.(family.Regularised); ok {
		return f.LogPrior(dst[len(s.design.Terms):])
	}
	return 0
}

// Margin is the covariance's distance from being singular, from 0 to about 1.
func (s *Scorer) Margin() float64 {
	if f, ok := s.family.(family.Bounded); ok {
		return f.Margin()
	}
	return 1
}

// TakeEffort returns the samplers' work since it was last taken.
func (s *Scorer) TakeEffort() Effort { return Effort(s.random.TakeEffort()) }

// Effort counts the samplers' work.
type Effort struct {
	Proposals, Accepted int64
	// Tilted counts the scores that needed the exact sampler for improbable outcomes.
	Tilted int64
	// PartialCap and NoAccept count the scores that reached the last cap on
	// proposals with too few accepted draws, and with none.
	PartialCap, NoAccept int64
}

// Add adds other's counts to e's.
func (e *Effort) Add(other Effort) {
	e.Proposals += other.Proposals
	e.Accepted += other.Accepted
	e.Tilted += other.Tilted
	e.PartialCap += other.PartialCap
	e.NoAccept += other.NoAccept
}

// Natural overwrites dst with the values at theta of the model's Names.
func (s *Scorer) Natural(dst, theta []float64) {
	k := len(s.design.Terms)
	scale := s.family.Natural(dst[k:], theta[k:])
	for i, b := range theta[:k] {
		dst[i] = b / scale
	}
}

// Working inverts Natural.
func (s *Scorer) Working(natural []float64) ([]float64, error) {
	f, ok := s.family.(family.Invertible)
	if !ok {
		return nil, fmt.Errorf("family %q cannot be set from reported values", s.model.spec.Family)
	}
	k := len(s.design.Terms)
	theta := make([]float64, s.size)
	scale, err := f.Working(theta[k:], natural[k:])
	if err != nil {
		return nil, err
	}
	for i, b := range natural[:k] {
		theta[i] = b * scale
	}
	if !s.Set(theta) {
		return nil, errors.New("the values are not those of a valid model; check that the covariance is positive definite")
	}
	return theta, nil
}
