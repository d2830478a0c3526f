package model

import (
	"errors"
	"fmt"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Scorer evaluates a model at working parameters θ: the coefficients, then the
// family's shape. Only estimators need it. It is not safe for concurrent use.
//
// Set fixes the shape, which is costly to change. The other methods read only
// the coefficients from their theta. A key names a random stream.
type Scorer struct {
	// Draws is the number of accepted draws that a score averages.
	Draws int

	model       *Model
	family      Family
	size        int
	differenced bool
	mean, dMean []float64
	dShape      []float64
	dMeans      []float64 // of a group of events
	random      Random
}

// NewScorer returns a scorer with the low-variance score.
func (m *Model) NewScorer() *Scorer {
	f, err := m.build(m.spec)
	if err != nil {
		panic("model: a family that was built once failed the second time: " + err.Error())
	}
	return m.scorerOf(f)
}

func (m *Model) scorerOf(f Family) *Scorer {
	rows, shape := max(1, len(m.rows)), len(f.Start(nil))
	return &Scorer{
		Draws: 16, model: m, family: f, size: len(m.terms) + shape, differenced: m.spec.Family == "mnp",
		mean: make([]float64, rows), dMean: make([]float64, rows), dShape: make([]float64, shape),
	}
}

// Size returns the lengths of θ and of its first part, the coefficients.
func (s *Scorer) Size() (parameters, coefficients int) { return s.size, len(s.model.terms) }

// Start returns a valid θ to start from: no effects, and independent errors.
func (s *Scorer) Start(events []Event) []float64 {
	return append(make([]float64, len(s.model.terms), s.size), s.family.Start(events)...)
}

// Set fixes the shape, and reports whether it is valid.
func (s *Scorer) Set(theta []float64) bool { return s.family.Set(theta[len(s.model.terms):]) }

func (s *Scorer) prepare(theta []float64, e *Event, key uint64) {
	s.random.src, s.random.draws = rng.New(key), s.Draws
	s.model.latentMean(s.mean, theta, e)
}

// Score overwrites dst with an unbiased estimate of the gradient of LogProb.
func (s *Scorer) Score(dst, theta []float64, e *Event, key uint64) {
	k := len(s.model.terms)
	s.prepare(theta, e, key)
	s.family.Score(s.dMean, dst[k:], s.mean, e, &s.random)
	clear(dst[:k])
	s.model.addCoefficientScore(dst, s.dMean, e, s.differenced)
}

// Sum overwrites dst with the sum of the events' scores.
func (s *Scorer) Sum(dst, theta []float64, events []*Event, key uint64) {
	k := len(s.model.terms)
	if f, ok := s.family.(groupScorer); ok {
		s.sumInGroups(f, dst, theta, events, key)
		return
	}
	clear(dst)
	for i, e := range events {
		s.prepare(theta, e, key+uint64(i))
		s.family.Score(s.dMean, s.dShape, s.mean, e, &s.random)
		for j, g := range s.dShape {
			dst[k+j] += g
		}
		s.model.addCoefficientScore(dst, s.dMean, e, s.differenced)
	}
}

// groupScorer scores a group of up to vec.BatchEvents events together, and maps
// their scores to the parameters once.
type groupScorer interface {
	begin(events int, r *Random)
	add(mean []float64, e *Event, r *Random)
	// takeMeans overwrites dMeans with each event's dMean, end to end.
	takeMeans(dMeans []float64, events []*Event)
	takeShape(dShape []float64)
}

func (s *Scorer) sumInGroups(f groupScorer, dst, theta []float64, events []*Event, key uint64) {
	k, rows := len(s.model.terms), len(s.mean)
	if s.dMeans == nil {
		s.dMeans = make([]float64, vec.BatchEvents*rows)
	}
	s.random.src, s.random.draws = rng.New(key), s.Draws
	clear(dst[:k])
	for len(events) > 0 {
		group := events[:min(vec.BatchEvents, len(events))]
		events = events[len(group):]
		for _, e := range group { // a mini-batch is scattered through memory
			vec.Prefetch(e.Values)
			vec.Prefetch(e.Outcome)
		}
		f.begin(len(group), &s.random)
		for _, e := range group {
			s.model.latentMean(s.mean, theta, e)
			f.add(s.mean, e, &s.random)
		}
		f.takeMeans(s.dMeans, group)
		for i, e := range group {
			s.model.addCoefficientScore(dst, s.dMeans[i*rows:][:rows], e, s.differenced)
		}
	}
	f.takeShape(dst[k:])
}

// Exact overwrites dst with the exact score and returns LogProb, if the family
// can compute them for e without simulation.
func (s *Scorer) Exact(dst, theta []float64, e *Event) (logProb float64, ok bool) {
	f, ok := s.family.(exactScorer)
	if !ok {
		return 0, false
	}
	k := len(s.model.terms)
	s.model.latentMean(s.mean, theta, e)
	if logProb, ok = f.exactScore(s.dMean, dst[k:], s.mean, e); ok {
		clear(dst[:k])
		s.model.addCoefficientScore(dst, s.dMean, e, s.differenced)
	}
	return logProb, ok
}

// LogProb returns the log of the probability, or density, of e's outcome.
func (s *Scorer) LogProb(theta []float64, e *Event) float64 {
	s.model.latentMean(s.mean, theta, e)
	return s.family.LogProb(s.mean, e)
}

// Draw overwrites e's outcome with one simulated from the model.
func (s *Scorer) Draw(theta []float64, e *Event, key uint64) {
	s.prepare(theta, e, key)
	s.family.Draw(s.mean, e, &s.random)
}

// Pull overwrites dst with the gradient of a weak log prior that keeps the
// covariance from becoming singular, and returns that prior's value.
func (s *Scorer) Pull(dst []float64) float64 {
	clear(dst)
	if f, ok := s.family.(puller); ok {
		return f.pull(dst[len(s.model.terms):])
	}
	return 0
}

// Margin is the covariance's distance from being singular, from 0 to about 1.
func (s *Scorer) Margin() float64 {
	if f, ok := s.family.(bounded); ok {
		return f.margin()
	}
	return 1
}

// TakeEffort returns the samplers' work since it was last taken.
func (s *Scorer) TakeEffort() Effort {
	effort := s.random.effort
	s.random.effort = Effort{}
	return effort
}

// Natural overwrites dst with the values at theta of the model's Names.
func (s *Scorer) Natural(dst, theta []float64) {
	k := len(s.model.terms)
	scale := s.family.Natural(dst[k:], theta[k:])
	for i, b := range theta[:k] {
		dst[i] = b / scale
	}
}

// Working inverts Natural.
func (s *Scorer) Working(natural []float64) ([]float64, error) {
	f, ok := s.family.(invertible)
	if !ok {
		return nil, fmt.Errorf("family %q cannot be set from reported values", s.model.spec.Family)
	}
	k := len(s.model.terms)
	theta := make([]float64, s.size)
	scale, err := f.working(theta[k:], natural[k:])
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
