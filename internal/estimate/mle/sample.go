// Package mle maximises the likelihood of events that are held in memory: a
// stream's pilot, or the whole sample of a fit.
package mle

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// parts is the number of parts into which a pass is cut. Their sums are added
// in order, so the result is the same on any number of cores.
const parts = 8

// Options say how the work is to be done. No result depends on them.
type Options struct {
	Workers int
	// Progress may be nil.
	Progress func(done float64)
	// Stop, once closed, ends the work by a panic that [Stoppable] recovers.
	Stop <-chan struct{}
}

// Sample is a set of events held in memory, and the means to score them.
type Sample struct {
	*problem.Problem
	Events []model.Event
	Meter  *Meter

	options Options
	scorers []*model.Scorer // one for each worker
	// exact asks for exact scores where the family has them.
	exact bool
	// precise, if not nil, asks for them for some of the events.
	precise []bool
	passes  int
	// panel is nil unless the sample is of persons.
	panel *panel
}

// NewSample returns a sample that is scored by the default method, or exactly where that is cheaper.
func NewSample(p *problem.Problem, events []model.Event, o Options) *Sample {
	s := newSample(p, events, o, p.NewScorer)
	s.setDraws(p.Draws())
	s.exact = p.Quick
	return s
}

func newSample(p *problem.Problem, events []model.Event, o Options, newScorer func() *model.Scorer) *Sample {
	s := &Sample{Problem: p, Events: events, Meter: &Meter{report: o.Progress}, options: o}
	for range min(o.Workers, parts) {
		s.scorers = append(s.scorers, newScorer())
	}
	return s
}

// Shuffled returns n of the events, chosen and ordered at random. Their numbers are
// copied into that order, as a pass would otherwise wait for memory at each event.
func Shuffled(events []model.Event, n int, key uint64) []model.Event {
	events = subset.Shuffled(events, n, key)
	size := 0
	for i := range events {
		size += len(events[i].Values) + len(events[i].Outcome)
	}
	numbers := make([]float64, 0, size)
	move := func(x []float64) []float64 {
		numbers = append(numbers, x...)
		return slices.Clip(numbers[len(numbers)-len(x):])
	}
	for i := range events {
		events[i].Values, events[i].Outcome = move(events[i].Values), move(events[i].Outcome)
	}
	return events
}

// With returns a sample of other events that shares s's scorers.
func (s *Sample) With(events []model.Event) *Sample {
	other := *s
	other.Events = events
	return &other
}

func (s *Sample) setDraws(draws int) {
	for _, sc := range s.scorers {
		sc.Draws = draws
	}
}

// TakeEffort returns the samplers' work since it was last taken.
func (s *Sample) TakeEffort() (effort model.Effort) {
	for _, sc := range s.scorers {
		if effort.Add(sc.TakeEffort()); s.panel != nil {
			effort.Add(model.Effort(s.panel.joints[sc].Random.TakeEffort()))
		}
	}
	return effort
}

// parallel calls job once for each number below n, with a scorer of its own.
func (s *Sample) parallel(n int, job func(sc *model.Scorer, k int)) {
	var next atomic.Int64
	work := func(sc *model.Scorer) {
		for k := int(next.Add(1)) - 1; k < n && !s.stopped(); k = int(next.Add(1)) - 1 {
			job(sc, k)
		}
	}
	var wg sync.WaitGroup
	for _, sc := range s.scorers[1:] {
		wg.Go(func() { work(sc) })
	}
	work(s.scorers[0])
	wg.Wait()
	s.unwindIfStopped()
	s.Meter.tick()
}

// score overwrites g with event i's score. It returns the log-probability if
// the score is exact, and otherwise NaN.
func (s *Sample) score(sc *model.Scorer, g, theta []float64, i int, key uint64) float64 {
	if s.panel != nil {
		return s.panel.score(sc, g, theta, i, key+uint64(i))
	}
	if s.exact || s.precise != nil && s.precise[i] {
		if logProb, ok := sc.Exact(g, theta, &s.Events[i]); ok {
			return logProb
		}
	}
	sc.Score(g, theta, &s.Events[i], key+uint64(i))
	return math.NaN()
}

// totals are the sums of one pass.
type totals struct {
	score  []float64
	outer  sym.Matrix // of the scores
	logLik float64    // NaN unless every score was exact
}

// pass scores every event at theta, which must be valid. visit, if not nil,
// sees each score before it is added and may change it. The calls for one part
// come in order, and a part is a whole number of batches.
func (s *Sample) pass(theta []float64, key uint64, visit func(sc *model.Scorer, part, i int, g []float64)) totals {
	s.passes++
	var sums [parts]totals
	length := s.batchLength() * s.Points / parts
	s.parallel(parts, func(sc *model.Scorer, part int) {
		t := totals{score: make([]float64, s.Size), outer: s.Matrix()}
		g, outers := make([]float64, s.Size), sym.NewOuters(t.outer)
		sc.Set(theta)
		for i := part * length; i < min((part+1)*length, len(s.Events)) && !s.stopped(); i++ {
			t.logLik += s.score(sc, g, theta, i, key)
			if visit != nil {
				visit(sc, part, i, g)
			}
			floats.Add(t.score, g)
			outers.Add(g)
		}
		outers.Flush()
		sums[part] = t
	})
	sum := sums[0]
	for _, t := range sums[1:] {
		floats.Add(sum.score, t.score)
		sum.outer.Add(1, t.outer)
		sum.logLik += t.logLik
	}
	sum.outer = sum.outer.Mirrored()
	return sum
}

// batchLength is the number of events between two points of a path.
func (s *Sample) batchLength() int { return (len(s.Events) + s.Points - 1) / s.Points }

// logLik is the log-likelihood at theta.
func (s *Sample) logLik(theta []float64) float64 {
	var sums [parts]float64
	s.parallel(parts, func(sc *model.Scorer, part int) {
		sc.Set(theta)
		var sum float64
		for i := part; i < len(s.Events) && !s.stopped(); i += parts {
			sum += sc.LogProb(theta, &s.Events[i])
		}
		sums[part] = sum
	})
	return floats.Sum(sums[:])
}
