package mle

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

// sampleOf simulates one of the paper's designs.
func sampleOf(t *testing.T, design string, alternatives, n int, seed uint64) *Sample {
	t.Helper()
	source, err := simulate.Design(design, alternatives, seed)
	if err != nil {
		t.Fatal(err)
	}
	return NewSample(problem.New(source.Model), draw(source, n), Options{Workers: 1})
}

func draw(source *simulate.Stream, n int) []model.Event {
	events := make([]model.Event, n)
	for i := range events {
		events[i] = source.Model.NewEvent()
		source.Next(&events[i])
	}
	return events
}

// spoil makes one event in every so many all but impossible.
func spoil(s *Sample, every int, by float64) *Sample {
	rows := len(s.Model.Rows())
	for i := 0; i < len(s.Events); i += every {
		e := &s.Events[i]
		e.Values[rows+int(e.Outcome[0])] -= by
	}
	return s
}

// work is the search's mean number of scores for each event, over a few seeds.
func work(t *testing.T, design string, alternatives, n int) (passes float64) {
	const seeds = 4
	for seed := range uint64(seeds) {
		s := sampleOf(t, design, alternatives, n, seed)
		if !s.FindMaximum(nil, seed).converged {
			t.Errorf("%s, seed %d: the search did not converge", design, seed)
		}
		passes += float64(s.TakeEffort().Accepted) / float64(s.Draws()*n*seeds)
	}
	t.Logf("%s, %d alternatives, %d events: %.1f passes", design, alternatives, n, passes)
	return passes
}

// The comments in tuning.go give the passes that each rule saves here.
func TestTheSearchTakesFewPasses(t *testing.T) {
	if work(t, "D3", 4, 8000) > 20 || work(t, "D1", 8, 1000) > 20 {
		t.Error("that is too many")
	}
}

// With a tolerance of 0, only the noise can end the search.
func TestTheSearchStopsAtItsNoise(t *testing.T) {
	s := sampleOf(t, "D1", 4, 1000, 1)
	m := s.FindMaximum(nil, 1)
	s.passes = 0
	if _, converged := m.maximise(m.Theta(), 1e-9, 80); !converged || s.passes > 10 {
		t.Errorf("after %d passes, converged is %v", s.passes, converged)
	}
	t.Logf("%d passes", s.passes)
}

// There the outer product is far from the Hessian.
func TestSecantsSpeedTheSearchOfAWrongModel(t *testing.T) {
	s := spoil(sampleOf(t, "D1", 3, 2000, 1), 200, 12)
	s.exact = true
	m := s.FindMaximum(nil, 1)
	if _, converged := m.maximise(m.Theta(), exactTolerance, exactIterations); !converged || s.passes > 30 {
		t.Errorf("after %d passes, converged is %v", s.passes, converged)
	}
	t.Logf("%d passes", s.passes)
}

func TestAnImprobableEventDominatesSooner(t *testing.T) {
	s := spoil(sampleOf(t, "D1", 3, 1000, 1), 1000, 12)
	theta := s.scorers[0].Start(nil)
	theta[1] = 1
	for _, c := range []struct {
		event int
		share float64
		want  bool
	}{{0, 0.1, true}, {0, 0.02, false}, {1, 0.1, false}, {1, 0.5, true}} {
		lengths := make([]float64, len(s.Events))
		if lengths[c.event] = c.share * 1000; s.Dominated(theta, lengths) != c.want {
			t.Errorf("%+v is misjudged", c)
		}
	}
}

func fit(t *testing.T, s *Sample, key uint64) (*block.Block, *Result, model.Effort) {
	b, r, effort, err := Fit(s.Problem, Request{Events: s.Events, Key: key, Options: Options{Workers: 1}})
	if err != nil {
		t.Fatal(err)
	}
	return b, r, effort
}

// Simulated, they would need the slow sampler for improbable outcomes in every pass.
func TestImprobableEventsAreScoredExactly(t *testing.T) {
	s := spoil(sampleOf(t, "D1", 4, 3000, 1), 300, 12)
	s.FindMaximum(nil, 1)
	inSearch := s.TakeEffort().Tilted
	_, r, effort := fit(t, s, 1)
	if t.Logf("%d in the search, and %+v in %d passes of %d draws", inSearch, effort, r.Passes, r.Draws); effort.Tilted > inSearch+10 {
		t.Error("that is too many")
	}
}

func TestASmallSampleGetsASteadyHessian(t *testing.T) {
	m, err := model.Parse([]byte("family: panel\noutcome: y\nperiods: [1, 2, 3, 4]\ncovariance: ar1"), "")
	if err != nil {
		t.Fatal(err)
	}
	source, err := simulate.FromModel(m, map[string]float64{"intercept": 0.2, "rho": 0.5}, 1)
	if err != nil {
		t.Fatal(err)
	}
	s := NewSample(problem.New(m), make([]model.Event, 100), Options{Workers: 1})
	for i := range s.Events {
		s.Events[i] = m.NewEvent()
		source.Next(&s.Events[i])
	}
	var curvatures []float64
	for key := range uint64(6) {
		b, _, _ := fit(t, s, key)
		curvatures = append(curvatures, math.Log(*b.Hessian.Diag(1)))
	}
	if t.Logf("it varies by %.3f over seeds", stat.StdDev(curvatures, nil)); stat.StdDev(curvatures, nil) > 0.03 {
		t.Error("that is too much")
	}
}

// With a Hessian five times too small, each step overshoots four times as far.
func TestNewtonGivesUpOnceItsStepsGrow(t *testing.T) {
	f := &fitter{events: 1000, Sample: sampleOf(t, "D1", 2, 1000, 1)}
	m := f.FindMaximum(nil, 1)
	f.theta, f.passes = m.Theta(), 0
	if f.theta[0] += 0.1; f.newton(m.top.outer.Scaled(0.2), f.Matrix(), m.top.score) || f.passes > 3 {
		t.Errorf("it went on for %d passes", f.passes)
	}
}
