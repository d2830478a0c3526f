package paper

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Stream is Algorithm 1 with each event used once, as it comes.
type Stream struct {
	Walk Walk
	// Sum adds up the scores of the batch's first Pending events.
	Sum     []float64
	Pending int
	Path    *rsinfer.Path
	// Running follows the coefficients at every step, where Path has some of the steps.
	Running *rsinfer.Running

	g []float64
}

// NewStream returns a stream that has seen no events.
func NewStream(p *problem.Problem) (*Stream, error) {
	w, err := NewWalk(p, nil)
	if err != nil {
		return nil, err
	}
	size := len(w.Theta)
	return &Stream{Walk: w, Sum: make([]float64, size), g: make([]float64, size),
		Path: rsinfer.NewPath(w.Theta, p.Points), Running: rsinfer.NewRunning(p.Coefficients)}, nil
}

// Attach gives working memory to a stream that was saved, and reports whether its iterate is valid.
func (s *Stream) Attach(p *problem.Problem) bool {
	s.Walk.attach(p)
	s.g = make([]float64, len(s.Sum))
	return s.Walk.Scorer.Set(s.Walk.Theta)
}

// Clone returns an independent copy.
func (s *Stream) Clone() *Stream {
	c := *s
	c.Walk.Theta, c.Sum, c.Path, c.Running = slices.Clone(s.Walk.Theta), slices.Clone(s.Sum), s.Path.Clone(), s.Running.Clone()
	c.Attach(s.Walk.Problem)
	return &c
}

// Add scores one event, and steps if that ends a batch.
func (s *Stream) Add(ev *model.Event, key uint64) {
	w := &s.Walk
	if w.Updates == 0 && s.Pending == 0 {
		s.average()
	}
	w.Scorer.Score(s.g, w.Theta, ev, key)
	floats.Add(s.Sum, s.g)
	if s.Pending++; s.Pending >= w.Tuning.Batch {
		w.Update(s.Sum, s.Pending)
		clear(s.Sum)
		s.Pending = 0
		s.average()
	}
}

func (s *Stream) average() {
	if w := &s.Walk; w.Averaged() {
		s.Path.Add(w.Theta, 1)
		s.Running.Add(w.Theta[:w.Coefficients])
	}
}

// Block returns what has been averaged, or nil during the burn-in.
func (s *Stream) Block() *block.Block {
	if s.Path.Count == 0 {
		return nil
	}
	zero, n := sym.New(len(s.Sum), 0), float64(s.Path.Count)
	return &block.Block{
		Coordinates: block.Published,
		Events:      n, Theta: s.Path.Mean(), Safe: slices.Clone(s.Walk.Theta), Bridge: s.Path.Bridge(),
		Hessian: zero.Identity().Scaled(n), Variance: zero, Prior: zero,
	}
}
