package recursion

import (
	"math"
	"sync"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// lanes is the number of parts into which a pass is cut. Their sums are added
// in order, so the result is the same on any number of cores.
const lanes = 8

// sample is a set of events held in memory, and the means to score them.
type sample struct {
	*shape
	events  []model.Event
	scorers []*model.Scorer // one for each worker
	// exact asks for exact scores where the family has them.
	exact bool
	// precise, if not nil, asks for them for some of the events.
	precise []bool
	meter   *meter
	passes  int
}

func newSample(sh *shape, events []model.Event, o Options, newScorer func() *model.Scorer) *sample {
	s := &sample{shape: sh, events: events, meter: &meter{report: o.Progress}}
	for range min(o.Workers, lanes) {
		s.scorers = append(s.scorers, newScorer())
	}
	return s
}

// with returns a sample of other events that shares s's scorers.
func (s *sample) with(events []model.Event) *sample {
	other := *s
	other.events = events
	return &other
}

func (s *sample) setDraws(draws int) {
	for _, sc := range s.scorers {
		sc.Draws = draws
	}
}

func (s *sample) takeEffort() (effort model.Effort) {
	for _, sc := range s.scorers {
		effort.Add(sc.TakeEffort())
	}
	return effort
}

// parallel calls job once for each number below n, with a scorer of its own.
func (s *sample) parallel(n int, job func(sc *model.Scorer, k int)) {
	var next atomic.Int64
	work := func(sc *model.Scorer) {
		for k := int(next.Add(1)) - 1; k < n; k = int(next.Add(1)) - 1 {
			job(sc, k)
		}
	}
	var wg sync.WaitGroup
	for _, sc := range s.scorers[1:] {
		wg.Go(func() { work(sc) })
	}
	work(s.scorers[0])
	wg.Wait()
	s.meter.tick()
}

// score overwrites g with event i's score. It returns the log-probability if
// the score is exact, and otherwise NaN.
func (s *sample) score(sc *model.Scorer, g, theta []float64, i int, key uint64) float64 {
	if s.exact || s.precise != nil && s.precise[i] {
		if logProb, ok := sc.Exact(g, theta, &s.events[i]); ok {
			return logProb
		}
	}
	sc.Score(g, theta, &s.events[i], key+uint64(i))
	return math.NaN()
}

// totals are the sums of one pass.
type totals struct {
	score  []float64
	outer  sym.Matrix // of the scores
	logLik float64    // NaN unless every score was exact
}

// pass scores every event at theta, which must be valid. visit, if not nil,
// sees each score before it is added and may change it. The calls for one lane
// come in order, and a lane is a whole number of blocks.
func (s *sample) pass(theta []float64, key uint64, visit func(sc *model.Scorer, lane, i int, g []float64)) totals {
	s.passes++
	var parts [lanes]totals
	length := s.blockLength() * s.points / lanes
	s.parallel(lanes, func(sc *model.Scorer, lane int) {
		t := totals{score: make([]float64, s.size), outer: s.matrix()}
		g := make([]float64, s.size)
		sc.Set(theta)
		for i := lane * length; i < min((lane+1)*length, len(s.events)); i++ {
			t.logLik += s.score(sc, g, theta, i, key)
			if visit != nil {
				visit(sc, lane, i, g)
			}
			floats.Add(t.score, g)
			t.outer.AddOuter(1, g)
		}
		parts[lane] = t
	})
	sum := parts[0]
	for _, t := range parts[1:] {
		floats.Add(sum.score, t.score)
		sum.outer.Add(1, t.outer)
		sum.logLik += t.logLik
	}
	sum.outer = sum.outer.Mirrored()
	return sum
}

// blockLength is the number of events between two points of a path.
func (s *sample) blockLength() int { return (len(s.events) + s.points - 1) / s.points }

// logLik is the log-likelihood at theta.
func (s *sample) logLik(theta []float64) float64 {
	var parts [lanes]float64
	s.parallel(lanes, func(sc *model.Scorer, lane int) {
		sc.Set(theta)
		var sum float64
		for i := lane; i < len(s.events); i += lanes {
			sum += sc.LogProb(theta, &s.events[i])
		}
		parts[lane] = sum
	})
	return floats.Sum(parts[:])
}

// shuffled returns at most n of the events, chosen and ordered at random.
func shuffled(events []model.Event, n int, key uint64) []model.Event {
	picked := make([]model.Event, min(n, len(events)))
	for k, i := range permutation(len(events), key)[:len(picked)] {
		picked[k] = events[i]
	}
	return picked
}

func permutation(n int, key uint64) []int {
	src := rng.New(key)
	order := make([]int, n)
	for i := range order {
		j := src.Intn(i + 1)
		order[i], order[j] = order[j], i
	}
	return order
}

// meter reports the progress of work whose length is not known in advance.
// Each tick goes part of the way to the end of the current phase.
type meter struct {
	report      func(float64)
	done, until float64
}

func (m *meter) phase(until float64) { m.done, m.until = m.until, until }

func (m *meter) tick() { m.set(m.done + 0.1*(m.until-m.done)) }

func (m *meter) set(done float64) {
	if m.done = done; m.report != nil {
		m.report(done)
	}
}
