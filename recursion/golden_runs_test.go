package recursion_test

import (
	"math"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// families has a small model of each family and covariance. Those with six
// alternatives or five periods have simulated scores, and the rest exact ones.
var families = map[string]string{
	"full":           "alternatives: [a, b, c]\nchoice: y\ngeneric: [x]",
	"full-6":         "alternatives: [a, b, c, d, e, f]\nchoice: y\ngeneric: [x]\nintercepts: false",
	"independent":    "alternatives: [a, b, c, d, e, f]\nchoice: y\ngeneric: [x]\ncovariance: independent\nintercepts: false",
	"diagonal":       "alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\ncovariance: diagonal",
	"factor":         "alternatives: [a, b, c, d]\nchoice: y\ngeneric: [x]\ncovariance: factor\nintercepts: false",
	"factor-6":       "alternatives: [a, b, c, d, e, f]\nchoice: y\ngeneric: [x]\ncovariance: factor\nintercepts: false",
	"probit":         "family: probit\noutcome: y\nvariables: [x]",
	"ordered":        "family: ordered\noutcome: y\nvariables: [x]\nlevels: [1, 2, 3]",
	"tobit":          "family: tobit\noutcome: y\nvariables: [x]\nleft: 0",
	"exchangeable":   "family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3]",
	"exchangeable-5": "family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3, 4, 5]",
	"ar1":            "family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3]\ncovariance: ar1",
	"panel-full":     "family: panel\noutcome: y\nvariables: [x]\nperiods: [1, 2, 3]\ncovariance: full",
}

// plainStream simulates m with independent errors, and with 1 for the coefficient of each variable named.
func plainStream(m *model.Model, seed uint64, effects ...string) *simulate.Stream {
	sc, natural, truth := m.NewScorer(), make([]float64, len(m.Names())), map[string]float64{}
	sc.Natural(natural, sc.Start(nil))
	for i, name := range m.Names() {
		truth[name] = natural[i]
	}
	for _, name := range effects {
		truth[name] = 1
	}
	return must(simulate.FromModel(m, truth, seed))
}

func parsed(text string) *model.Model { return must(model.Parse([]byte(text), "test")) }

func TestGoldenRunsOfEachFamily(t *testing.T) {
	t.Parallel()
	const questions = "\nderived: {twice: 2 * x}\ntests: {one: [x = 1]}\nscenarios: {more: [x *1.5]}\ntuning: {pilot: 600, updates: 500}"
	for name, spec := range families {
		t.Run(name, func(t *testing.T) {
			m := parsed(spec + questions)
			events := draw(plainStream(m, 1, "x"), 2500, nil)
			e := replay(t, m, events[:300])
			provisional := e.Report()
			streamed := add(t, e, events[300:]).Report()
			p := must(e.Predictor())
			for i := range 3 {
				must(0, p.Add(&events[i]))
			}
			clusters := make([]int, 500)
			for i := range clusters {
				clusters[i] = i / 5
			}
			paper := recursion.Options{Method: recursion.Paper}
			wantGolden(t, name, figuresOf(provisional), figuresOf(streamed), figuresOfPrediction(p.Summary()),
				figuresOf(must(recursion.Fit(m, events[:500], clusters, recursion.Options{}, nil)).Final()),
				figuresOf(must(recursion.Fit(m, events[:200], nil, paper, nil)).Final()),
				figuresOf(add(t, must(recursion.New(m, paper)), events[:500]).Final()))
		})
	}
}

// awkward has streams that take the estimator's rarer paths.
var awkward = map[string]func() (*model.Model, []model.Event){
	"late": lateStream,
	// A promotion starts, ends, and comes back larger.
	"promotion": func() (*model.Model, []model.Event) {
		m := parsed("family: probit\noutcome: y\nvariables: [x, promotion]\ntuning: {pilot: 1000}")
		return m, draw(plainStream(m, 2, "x", "promotion"), 30_000, func(i int, e *model.Event) {
			switch {
			case i < 3000 && i%50 != 0, i >= 6000 && i < 24_000:
				e.Values[1] = 0
			case i >= 24_000:
				e.Values[1] *= 3
			}
		})
	},
	// A few outcomes are all but impossible under the model.
	"misspecified": func() (*model.Model, []model.Event) {
		m := parsed("alternatives: [a, b, c]\nchoice: y\ngeneric: [x]")
		events := draw(plainStream(m, 3, "x"), 50_000, nil)
		for i := 0; i < len(events); i += 400 {
			events[i].Values[int(events[i].Outcome[0])] -= 9
		}
		return m, events
	},
	// A flag predicts the outcome perfectly, until it stops doing so.
	"separated": func() (*model.Model, []model.Event) {
		m := parsed("family: probit\noutcome: y\nvariables: [x, leak]\ntuning: {pilot: 1000}")
		events := draw(plainStream(m, 4, "x"), 6000, nil)
		for i, e := range events {
			if e.Values[1] = 0; i%10 == 0 && (e.Outcome[0] == 1 || i > 4000) {
				e.Values[1] = 1
			}
		}
		return m, events
	},
	// Values of every size come early in the pilot, late in it, and after it.
	"outliers": func() (*model.Model, []model.Event) {
		m := parsed("family: probit\noutcome: y\nvariables: [x]\ntuning: {pilot: 1000}")
		events := draw(plainStream(m, 5, "x"), 4000, nil)
		for at, size := range map[int]float64{5: 1e9, 200: 1e9, 300: 1e4, 500: 200, 700: 25, 1500: 30, 2000: 600, 3000: 1e7} {
			events[at].Values[0] = size * (1 - 2*events[at].Outcome[0])
		}
		return m, events
	},
	// Two alternatives have nearly the same error.
	"singular": func() (*model.Model, []model.Event) {
		m := parsed("alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\nintercepts: false\ntuning: {pilot: 300}")
		truth := map[string]float64{"x": 1, "omega:b:c": 0.999999, "omega:c:c": 1}
		return m, draw(must(simulate.FromModel(m, truth, 6)), 8000, nil)
	},
	// The variable has too little effect to identify the covariance.
	"loose": func() (*model.Model, []model.Event) {
		m := parsed("alternatives: [a, b, c]\nchoice: y\ngeneric: [x]")
		return m, draw(plainStream(m, 9), 12_000, nil)
	},
	// Steps many times too long overshoot the valid covariances.
	"long-steps": func() (*model.Model, []model.Event) {
		m := parsed("alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\ntuning: {pilot: 400, step: 30}")
		return m, draw(plainStream(m, 10, "x"), 3000, nil)
	},
	"drifting": func() (*model.Model, []model.Event) {
		m := parsed("family: probit\noutcome: y\nvariables: [x]\ntuning: {pilot: 1000, batch: 10}")
		events := draw(plainStream(m, 7, "x"), 20_000, nil)
		for i, e := range events {
			e.Values[0] *= math.Exp(float64(i) / 40_000)
		}
		return m, events
	},
	// A full covariance of 35 alternatives keeps its curvature as a diagonal.
	"diagonal-curvature": func() (*model.Model, []model.Event) {
		spec, truth, _ := simulate.DesignSpec("D1", 35)
		spec.Tuning.Pilot = 300
		s := must(simulate.FromSpec(spec, truth, 8))
		return s.Model, draw(s, 900, nil)
	},
}

// offer adds events, of which some may be rejected.
func offer(e *recursion.Estimator, events []model.Event) *recursion.Estimator {
	for i := range events {
		_ = e.Add(&events[i]) // the report counts them
	}
	return e
}

func TestGoldenRunsOfAwkwardStreams(t *testing.T) {
	t.Parallel()
	for name, stream := range awkward {
		t.Run(name, func(t *testing.T) {
			m, events := stream()
			var got []figures
			e, part := must(recursion.New(m, recursion.Options{Seed: 1})), len(events)/5
			for k := range 5 {
				got = append(got, figuresOf(offer(e, events[k*part:][:part]).Report()))
			}
			var shards []*recursion.Estimator
			for k, share := range [][]model.Event{events[:part], events[part:][:150], events[part+150:][:100]} {
				shards = append(shards, offer(must(recursion.New(m, recursion.Options{Seed: uint64(k)})), share))
			}
			wantGolden(t, name, append(got, figuresOf(must(recursion.Merge(shards, true))), figuresOf(fitted(m, events[:min(part, 2000)])))...)
		})
	}
}
