package model

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

const fourWay = "alternatives: [a, b, c, d]\nchoice: y\ngeneric: [x]\nspecific: [t]\nindividual: [z, g]\ncategories: {g: [u, v]}\n"

var predictedModels = map[string]string{
	"mnp":         fourWay,
	"outside":     fourWay + "outside: c",
	"independent": fourWay + "covariance: independent",
	"diagonal":    fourWay + "covariance: diagonal",
	"binary":      "alternatives: [a, b]\nchoice: y\ngeneric: [x]",
	"probit":      "family: probit\noutcome: y\nvariables: [x, z]",
	"ordered":     "family: ordered\noutcome: y\nlevels: [low, mid, high]\nvariables: [x, z]",
	"tobit":       "family: tobit\noutcome: y\nleft: -0.5\nright: 1\nvariables: [x, z]",
	"tobit left":  "family: tobit\noutcome: y\nleft: 0.2\nvariables: [x]",
	"panel":       "family: panel\noutcome: y\nperiods: [1, 2, 3, 4, 5]\nvariables: [x, z]",
}

func manyWay(alternatives int, more string) string {
	text := "choice: y\ngeneric: [x]\n" + more + "\nalternatives:\n"
	for j := range alternatives {
		text += fmt.Sprintf("- a%d\n", j)
	}
	return text
}

// trial is a predictor, with the scorer that it took over.
type trial struct {
	*Predictor
	scorer *Scorer
	model  *Model
}

// through returns a predictor of the same model at theta, through another family.
func (p trial) through(f family.Family, theta []float64) trial {
	p.scorer = p.model.scorerOf(f, defaultDraws)
	p.Predictor = p.scorer.NewPredictor()
	p.Set(theta)
	return p
}

func (p trial) byPeriod() bool { return len(p.model.spec.Periods) > 0 }

// predictionCase returns a predictor that is Set away from the start, and an event.
func predictionCase(t testing.TB, text string) (trial, []float64, *Event) {
	m := parseText(t, text)
	sc := m.NewScorer()
	p, src, e := trial{sc.NewPredictor(), sc, m}, rng.New(7), m.NewEvent()
	theta := p.scorer.Start(nil)
	for i := range theta {
		if i < len(m.design.Terms) {
			theta[i] = 0.4 * src.Normal()
		} else {
			theta[i] += 0.15 * (src.Float64() - 0.5)
		}
	}
	for i := range e.Values {
		e.Values[i] = src.Normal()
	}
	if len(m.rows) > 4 || m.spec.Outside != "" {
		e.Absent = 1 << 1
	}
	if !p.Set(theta) {
		t.Fatal("invalid shape")
	}
	return p, theta, &e
}

func clonePredictions(ps []Prediction) []Prediction {
	ps = slices.Clone(ps)
	for j := range ps {
		ps[j].Gradient = slices.Clone(ps[j].Gradient)
	}
	return ps
}

// predictWithSlopes returns the predictions, followed by their slopes.
func predictWithSlopes(p trial, theta []float64, e *Event) []Prediction {
	p.Set(theta)
	all := clonePredictions(p.Predict(e, 1))
	slopes := make([]Prediction, len(p.Inputs())*len(all))
	for i := range slopes {
		slopes[i].Gradient = make([]float64, len(theta))
	}
	p.AddSlopes(slopes, 1, 2)
	return append(all, slopes...)
}

func TestPredictionsMatchSimulatedOutcomes(t *testing.T) {
	texts := map[string]string{"seven": manyWay(7, ""), "factor": manyWay(12, "covariance: factor")}
	for name, text := range predictedModels {
		texts[name] = text
	}
	for name, text := range texts {
		t.Run(name, func(t *testing.T) {
			const draws = 200_000
			p, theta, e := predictionCase(t, text)
			predicted := clonePredictions(p.Predict(e, 1))
			sum, squares := make([]float64, len(predicted)), make([]float64, len(predicted))
			for i := range uint64(draws) {
				p.scorer.Draw(theta, e, rng.Key(3, i))
				for j := range predicted {
					y := observed(p, j, e)
					sum[j] += y / draws
					squares[j] += y * y / draws
				}
			}
			var total float64
			for j, want := range sum {
				got := predicted[j].Value
				if p.byPeriod() && !e.inner().Has(j) {
					if !math.IsNaN(got) {
						t.Errorf("an absent period has probability %v", got)
					}
					continue
				}
				if se := math.Sqrt((squares[j] - want*want) / draws); !(math.Abs(got-want) <= 4*se) {
					t.Errorf("%s: predicted %v, simulated %v ± %v", p.Outcomes()[j], got, want, se)
				}
				if p.IsProbability(j) {
					total += got
				}
			}
			if !p.byPeriod() && math.Abs(total-1) > 1e-12 {
				t.Errorf("the probabilities sum to %v", total)
			}
		})
	}
}

func observed(p trial, outcome int, e *Event) float64 {
	y := e.Outcome[0]
	hit := y == float64(outcome)
	switch {
	case p.byPeriod():
		return e.Outcome[outcome]
	case !p.IsProbability(outcome):
		return y
	case p.model.spec.Left != nil:
		left, right := y <= *p.model.spec.Left, p.model.spec.Right != nil && y >= *p.model.spec.Right
		hit = map[string]bool{"left": left, "right": right, "uncensored": !left && !right}[p.Outcomes()[outcome]]
	}
	if hit {
		return 1
	}
	return 0
}

func TestPredictionGradientsMatchFiniteDifferences(t *testing.T) {
	for name, text := range predictedModels {
		t.Run(name, func(t *testing.T) {
			const h = 1e-4
			p, theta, e := predictionCase(t, text)
			at := predictWithSlopes(p, theta, e)
			check := func(what string, got float64, up, down Prediction) {
				if want := (up.Value - down.Value) / (2 * h); !(math.Abs(got-want) < 2e-5) && !math.IsNaN(up.Value) {
					t.Errorf("%s: got %v, want %v", what, got, want)
				}
			}
			for k := range theta {
				up, down := slices.Clone(theta), slices.Clone(theta)
				up[k], down[k] = theta[k]+h, theta[k]-h
				above, below := predictWithSlopes(p, up, e), predictWithSlopes(p, down, e)
				for j := range at {
					check(fmt.Sprintf("result %d, parameter %d", j, k), at[j].Gradient[k], above[j], below[j])
				}
			}
			p.Set(theta)
			for i, input := range p.Inputs() {
				scaled := func(by float64) []Prediction {
					s, err := p.model.WhatIf(fmt.Sprint(input, " *", by))
					if err != nil {
						t.Fatal(err)
					}
					changed := e.Clone()
					s.Apply(&changed)
					return clonePredictions(p.Predict(&changed, 1))
				}
				above, below := scaled(1+h), scaled(1-h)
				for j := range above {
					check(p.Outcomes()[j]+" in "+input, at[(i+1)*len(above)+j].Value, above[j], below[j])
				}
			}
		})
	}
}

// inexact hides a family's exact score.
type inexact struct{ family.Family }

// Large choice sets simulate what four alternatives can also compute exactly.
func TestSimulatedPredictionsAverageToExactOnes(t *testing.T) {
	p, theta, e := predictionCase(t, fourWay)
	want := predictWithSlopes(p, theta, e)
	p = p.through(inexact{p.scorer.family}, theta)
	p.Draws = 64
	for name, c := range map[string]struct {
		runs    int
		bias    float64 // of the wide finite difference
		predict func(key uint64) []Prediction
	}{
		"Sample": {10_000, 0, func(key uint64) []Prediction { return p.Sample(e, key) }},
		"Predict": {200, 0.003, func(key uint64) []Prediction {
			all := clonePredictions(p.Predict(e, key))
			for range want[len(all):] {
				all = append(all, Prediction{Gradient: make([]float64, len(theta))})
			}
			p.AddSlopes(all[len(p.Outcomes()):], 1, ^key)
			return all
		}},
	} {
		n, width := float64(c.runs), 1+len(theta)
		sum, squares := make([]float64, len(want)*width), make([]float64, len(want)*width)
		var results int
		for run := range uint64(c.runs) {
			got := c.predict(rng.Key(5, run))
			results = len(got)
			for j := range got {
				miss := append([]float64{got[j].Value - want[j].Value}, got[j].Gradient...)
				for k, x := range miss {
					if k > 0 {
						x -= want[j].Gradient[k-1]
					}
					sum[j*width+k] += x / n
					squares[j*width+k] += x * x / n
				}
			}
		}
		for i, miss := range sum[:results*width] {
			if se := math.Sqrt(max(0, squares[i]-miss*miss) / n); !(math.Abs(miss) <= 4.5*se+c.bias+1e-9) {
				t.Errorf("%s: result %d, entry %d is off by %v ± %v", name, i/width, i%width, miss, se)
			}
		}
	}
}

func TestRegisteredFamilyPredictsItsMean(t *testing.T) {
	p, theta, e := predictionCase(t, predictedModels["tobit left"])
	want := clonePredictions(p.Predict(e, 1))[2]
	p = p.through(inexact{p.scorer.family}, theta)
	p.Draws = 4096
	got := p.Predict(e, 1)[0]
	if se := math.Sqrt(got.Noise); se > 0.01 || math.Abs(got.Value-want.Value) > 4*se {
		t.Errorf("got %v ± %v, want %v", got.Value, se, want.Value)
	}
	for k, g := range got.Gradient {
		if math.Abs(g-want.Gradient[k]) > 0.04 { // four standard errors of 65,536 draws
			t.Errorf("gradient %v, want %v", got.Gradient, want.Gradient)
		}
	}
}

func BenchmarkPredict(b *testing.B) {
	for _, n := range []int{3, 4, 8, 16, 64} {
		p, _, e := predictionCase(b, manyWay(n, ""))
		b.Run(fmt.Sprint("Predict/", n), func(b *testing.B) {
			for b.Loop() {
				p.Predict(e, 1)
			}
		})
		b.Run(fmt.Sprint("Sample/", n), func(b *testing.B) {
			for b.Loop() {
				p.Sample(e, 1)
			}
		})
	}
}
