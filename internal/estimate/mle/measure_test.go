package mle

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

// plainStream returns n events of a model in which x has the coefficient 1, and the θ of that.
func plainStream(t *testing.T, spec string, n int) (*problem.Problem, []model.Event, []float64) {
	t.Helper()
	m, err := model.Parse([]byte(spec), "test")
	if err != nil {
		t.Fatal(err)
	}
	sc, natural, truth := m.NewScorer(), make([]float64, len(m.Names())), map[string]float64{}
	theta := sc.Start(nil)
	sc.Natural(natural, theta)
	for i, name := range m.Names() {
		if truth[name] = natural[i]; name == "x" {
			truth[name], theta[i] = 1, 1
		}
	}
	s, err := simulate.FromModel(m, truth, 1)
	if err != nil {
		t.Fatal(err)
	}
	return problem.New(m), draw(s, n), theta
}

// A probe takes only the directions that move its event's mean. The differences
// here take every parameter in turn, on the plain scorer's exact scores.
func TestProbesOfEveryEventGiveTheHessian(t *testing.T) {
	const choice, step = "choice: y\ngeneric: [x, w]\n", 1e-4
	for name, spec := range map[string]string{
		"more coefficients than rows": choice + "alternatives: [a, b, c, d]\nindividual: [z]",
		"fewer":                       choice + "alternatives: [a, b, c, d]\nintercepts: false\ncovariance: independent",
		"offers":                      choice + "alternatives: any",
		"ordered":                     "family: ordered\noutcome: y\nvariables: [x, w]\nlevels: [1, 2, 3]",
		"tobit":                       "family: tobit\noutcome: y\nvariables: [x, w]\nleft: 0",
		"panel":                       "family: panel\noutcome: y\nvariables: [x, w]\nperiods: [1, 2, 3]",
	} {
		p, events, theta := plainStream(t, spec, 600)
		if ds := p.Traits.Design; ds.Differenced && !ds.Unlabelled() {
			for i := range events { // most lack an alternative, which may be the base
				if row := i % 5; row < 4 && float64(row) != events[i].Outcome[0] {
					events[i].Absent = 1 << row
				}
			}
		}
		want, sc, g := p.Matrix(), p.Model.NewScorer(), make([]float64, p.Size)
		for k := range p.Size {
			for _, signed := range []float64{step, -step} {
				at := slices.Clone(theta)
				at[k] += signed
				sc.Set(at)
				for i := range events {
					if _, ok := sc.Exact(g, at, &events[i]); !ok {
						t.Fatalf("%s: event %d has no exact score", name, i)
					}
					floats.AddScaled(want.Row(k), -0.5/signed, g)
				}
			}
		}
		s := NewSample(p, events, Options{Workers: 2})
		rough := s.pass(theta, 1, nil).outer
		got := s.Measure(theta, Plan{Rough: rough, Probes: len(events)}).Evidence.Probed[0]
		gap := sym.Sandwich(sym.Factorize(rough).Whiten, got.Plus(-1, want))
		if worst := floats.Norm(gap.Data, math.Inf(1)); !(worst < 0.005) {
			t.Errorf("%s: an entry is off by %.4f of the information", name, worst)
		}
	}
}
