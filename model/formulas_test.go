package model

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

func TestBadFormulasAndLayouts(t *testing.T) {
	const mnp, offers = "alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [x]\n", "alternatives: any\nchoice: y\ngeneric: [x]\n"
	for text, want := range map[string]string{
		mnp + "compute:\n  x: 2 * z\n  z: lg(cost)":                     `:6: compute: z: unknown function "lg"`,
		mnp + "compute: {x: min(a, b)}":                                 "put the expression in",
		mnp + "compute: {x: log(x)}":                                    "in terms of itself",
		mnp + "compute: {x: cost, y: 2}":                                "compute: y: nothing uses it",
		mnp + "compute: {x: mode == 1}":                                 "what the model explains",
		mnp + "offered: mode != 1":                                      "only keep may",
		mnp + "compute: {mode: 1}":                                      "only variables and the weight",
		mnp + `compute: {x: alternative == "buss"}`:                     `did you mean "bus"?`,
		mnp + `offered: alternative != "raill"`:                         `did you mean "rail"?`,
		mnp + "individual: [z]\ncompute: {z: x * 2}":                    `it reads "x", which varies by alternative`,
		mnp + "weight: x":                                               "must have one value",
		mnp + "keep: age = 3":                                           `:4: keep: "=" does not compare`,
		mnp + `keep: '"age" == "old"'`:                                  "reads no field",
		mnp + "choice_values: {car: 1}\nkeep: mode != 'car'":            "holds codes",
		mnp + "compute: {x: fare}\ncolumns: {x: {car: a}}":              "is computed",
		mnp + "compute: {x: fare}\ncolumns: {faer: {car: a}}":           `did you mean "fare"?`,
		mnp + "filter: age > 3":                                         `did you mean "keep"?`,
		mnp + "weights: w":                                              `did you mean "weight"?`,
		mnp + "case: [id, x]":                                           `"x" is also under case`,
		mnp + "case: [id, [t]]":                                         "plain names",
		mnp + "case: id\noutside: car":                                  "list it last",
		mnp + "family: ranked":                                          "family ranked has no such key; use rank",
		offers + "individual: [age]":                                    "multiply it by an offer's variable",
		offers + "covariance: full":                                     "are independent",
		offers + "intercepts: true":                                     "have none",
		offers + "keep: alternative != 'ad'":                            "have no labels",
		"family: ranked\nalternatives: any\nrank: r\ngeneric: [x]":      "needs them listed",
		"family: probit\noutcome: y\nvariables: [x]\noffered: x > 0":    "no such key",
		mnp + "compute: {x: fare}\nscenarios: {a: ['x:bus +1']}":        "is computed; change a field that it is made from: fare",
		mnp + "keep: age > 3\nweight: w\nscenarios: {a: ['age +1']}":    `no variable depends on "age"`,
		offers + "outside: none\nscenarios: {a: ['x:none +1', 'x +1']}": `"none" has no x`,
	} {
		if _, err := Parse([]byte(text), "m.yaml"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
	checkRoundTrip(t, parseText(t, offers+"case: [a, b]\nrows: r\nweight: w\nmissing_means_unavailable: true\nkeep: >\n  z == \"a\"\n  or z > 2\ncompute: {x: 'max(p, 1)'}"))
}

// fields makes an event to predict from numbers and labels.
func fields(t *testing.T, m *Model, numbers map[string]float64, labels map[string]string) *Event {
	t.Helper()
	e, err := m.EventOf(Fields{Numbers: numbers, Labels: labels, NoOutcome: true})
	if err != nil {
		t.Fatal(err)
	}
	return &e
}

// A what-if must give the event that the changed data would have.
func TestWhatIfsPassThroughFormulas(t *testing.T) {
	m := parseText(t, "alternatives: [car, bus]\nchoice: y\noffered: fare < budget\ngeneric: [cost, gap]\nindividual: [area]\ncategories: {area: [town, farm]}\n"+
		"compute:\n  cost: log(fare) * (pass != 'annual') / income\n  gap: (time - time.car) * (area == 'farm')")
	numbers := map[string]float64{"fare.car": 4, "fare.bus": 12, "time.car": 20, "time.bus": 30, "income": 2, "budget": 10}
	labels := map[string]string{"pass": "day", "area": "farm"}
	type n = map[string]float64
	for text, changed := range map[string]Fields{
		"fare -50%":                   {Numbers: n{"fare.car": 2, "fare.bus": 6}}, // which brings the bus within the budget
		"budget +5; income *2":        {Numbers: n{"budget": 15, "income": 4}},
		"budget =20; time:car +5":     {Numbers: n{"budget": 20, "time.car": 25}},
		"budget =20; time *2":         {Numbers: n{"budget": 20, "time.car": 40, "time.bus": 60}},
		"budget =20; time.car =1":     {Numbers: n{"budget": 20, "time.car": 1}},
		"pass = annual; area = town":  {Labels: map[string]string{"pass": "annual", "area": "town"}},
		"fare:car +7; fare:bus =0.25": {Numbers: n{"fare.car": 11, "fare.bus": 0.25}},
	} {
		s, err := m.WhatIf(text)
		if err != nil {
			t.Fatal(err)
		}
		got, n, l := fields(t, m, numbers, labels), maps.Clone(numbers), maps.Clone(labels)
		maps.Copy(n, changed.Numbers)
		maps.Copy(l, changed.Labels)
		if s.Apply(got); fmt.Sprint(got) != fmt.Sprint(fields(t, m, n, l)) {
			t.Errorf("%s gives %v, want %v", text, got, fields(t, m, n, l))
		}
	}
	s, _ := m.WhatIf("fare =0")
	e := fields(t, m, numbers, labels)
	if s.Apply(e); !math.IsNaN(e.Values[0]) {
		t.Errorf("the log of 0 gives %v", e.Values)
	}
}

func TestAWhatIfOnAColumnChangesEveryUseOfIt(t *testing.T) {
	m := parseText(t, "alternatives: [car, bus, rail]\nchoice: y\ngeneric: [cost, extra]\nindividual: [fuel]\n"+
		"columns: {cost: {car: fuel, bus: transit fare, rail: transit fare}, extra: {rail: transit fare}}")
	for text, want := range map[string][]float64{
		"transit fare +50%":             {1, 3, 3, 0, 0, 3, 1},
		"fuel *4":                       {4, 2, 2, 0, 0, 2, 4},
		"cost:bus +50%; cost:rail +50%": {1, 3, 3, 0, 0, 2, 1},
		"cost *2":                       {2, 4, 4, 0, 0, 2, 1},
	} {
		s, err := m.WhatIf(text)
		e := Event{Values: []float64{1, 2, 2, 0, 0, 2, 1}}
		if s.Apply(&e); err != nil || !slices.Equal(e.Values, want) {
			t.Errorf("%s gives %v and %v, want %v", text, e.Values, err, want)
		}
	}
}

// Slopes are checked against what-ifs, and their gradients against slopes at other parameters.
func TestSlopesPassThroughFormulas(t *testing.T) {
	const formulas = "choice: y\ngeneric: [a, b]\ncompute: {a: log(price) / income, b: price^2 * (member == 1)}\n"
	for _, c := range []struct {
		text   string
		rows   []string
		inputs int
	}{
		{formulas + "alternatives: [p, q, r]\nindividual: [income]", []string{"p", "q", "r"}, 4},
		{formulas + "alternatives: any\noutside: none", strings.Fields("1 2 3 4 5 6 7 8 9 10 11 12 13"), 12},
	} {
		m, numbers := parseText(t, c.text), map[string]float64{"income": 1.5, "member": 1}
		for r, row := range c.rows {
			numbers["price."+row] = 0.6 + 0.1*float64(r*7%13)
		}
		sc, e := m.NewScorer(), fields(t, m, numbers, nil)
		p, theta := sc.NewPredictor(), sc.Start(nil)
		theta[0], theta[1] = -0.8, 0.3
		slopes := func() []Prediction {
			p.Set(theta)
			sums := make([]Prediction, 2*len(p.Inputs())*len(p.Predict(e, 1)))
			for i := range sums {
				sums[i].Gradient = make([]float64, len(theta))
			}
			p.AddSlopes(sums, 1, 1)
			return sums
		}
		const h = 1e-5
		sums, outcomes, applying := slopes(), len(p.Outcomes()), 0
		for i, input := range p.Inputs() {
			if !p.Applies(i) {
				continue
			}
			applying++
			for half, change := range []string{fmt.Sprint(" *", 1+h), fmt.Sprint(" +", h)} {
				s, err := m.WhatIf(input + change)
				if err != nil {
					t.Fatal(err)
				}
				moved, before := e.Clone(), clonePredictions(p.Predict(e, 1))
				s.Apply(&moved)
				for j, after := range p.Predict(&moved, 1) {
					if got, want := sums[(half*len(p.Inputs())+i)*outcomes+j].Value, (after.Value-before[j].Value)/h; math.Abs(got-want) > 1e-4 {
						t.Errorf("%s%s, outcome %d: the slope is %v, want %v", input, change, j, got, want)
					}
				}
			}
		}
		theta[0] += h
		for i, moved := range slopes() {
			if got, want := sums[i].Gradient[0], (moved.Value-sums[i].Value)/h; math.Abs(got-want) > 1e-3 {
				t.Errorf("slope %d has the gradient %v, want %v", i, got, want)
			}
		}
		if applying != c.inputs {
			t.Errorf("%d of %q apply, want %d", applying, p.Inputs(), c.inputs)
		}
	}
}

func TestEachOfferIsPredictedAsItIsScored(t *testing.T) {
	m, theta := parseText(t, "alternatives: any\nchoice: y\ngeneric: [x, z]"), []float64{0.9, -0.4}
	for _, offers := range []int{1, 2, 4, 5, 1000} {
		numbers := map[string]float64{}
		for r := range offers {
			numbers[fmt.Sprint("x.", r+1)], numbers[fmt.Sprint("z.", r+1)] = math.Sin(float64(3*r)), math.Cos(float64(r*r))
		}
		sc, p, e := m.NewScorer(), m.NewScorer().NewPredictor(), fields(t, m, numbers, nil)
		p.Set(theta)
		each, total, score := clonePredictions(p.Offers(e)), 0.0, make([]float64, 2)
		for r, got := range each {
			if total += got.Value; r%97 > 4 {
				continue
			}
			e.Outcome[0] = float64(r)
			logProb, _ := sc.Exact(score, theta, e)
			if math.Abs(math.Log(got.Value)-logProb) > 1e-5 || math.Abs(got.Gradient[1]/got.Value-score[1]) > 1e-3 {
				t.Errorf("offer %d of %d: %v, want %v with the score %v", r, offers, got, math.Exp(logProb), score)
			}
		}
		if len(each) != offers || math.Abs(total-1) > 1e-12 {
			t.Errorf("%d offers have %d probabilities that add up to %v", offers, len(each), total)
		}
		if u := p.Utilities(e); offers == 2 && math.Abs(each[0].Value-normal.CDF(u[0].Value-u[1].Value)) > 1e-9 {
			t.Errorf("the utilities %v give %v", u, each[0].Value)
		}
	}
}

func TestUtilitiesAreOnTheReportedScale(t *testing.T) {
	p, theta, e := predictionCase(t, manyWay(4, ""))
	utility := func() Prediction {
		p.Set(theta)
		return p.Utilities(e)[2]
	}
	got, natural := utility(), make([]float64, len(p.model.names))
	p.scorer.Natural(natural, theta)
	if want := natural[0]*e.Values[2] + natural[slices.Index(p.model.names, "intercept:a2")]; math.Abs(got.Value-want) > 1e-12 {
		t.Errorf("the utility is %v, want %v", got.Value, want)
	}
	for i := range theta {
		theta[i] += 1e-6
		if want := (utility().Value - got.Value) / 1e-6; math.Abs(got.Gradient[i]-want) > 1e-4 {
			t.Errorf("its gradient in %d is %v, want %v", i, got.Gradient[i], want)
		}
		theta[i] -= 1e-6
	}
}

func TestEventOfWithFormulasAndRankings(t *testing.T) {
	m := parseText(t, "family: ranked\nalternatives: [a, b, c]\nrank: r\ngeneric: [x]\ncompute: {x: log(p)}\nkeep: kind == 'real'\nweight: w")
	f := Fields{Numbers: map[string]float64{"p.a": 1, "p.b": 2, "p.c": 1, "r.c": 1, "r.a": 2, "w": 3}, Labels: map[string]string{"kind": "Real"}}
	if e, err := m.EventOf(f); err != nil || !slices.Equal(e.Outcome, []float64{2, 0, -1}) || e.Values[1] != math.Log(2) || m.Weight(&e) != 3 {
		t.Errorf("got %v and %v", e, err)
	}
	for want, edit := range map[Reason]func(){BadValue: func() { f.Numbers["p.b"] = 0 }, Skipped: func() { f.Labels["kind"] = "test" }, MissingField: func() { delete(f.Numbers, "w") }} {
		f.Numbers["p.b"], f.Numbers["w"], f.Labels["kind"] = 2, 3, "real"
		edit()
		_, err := m.EventOf(f)
		if r, ok := errors.AsType[*Rejection](err); !ok || r.Reason != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAutoChoosesAmongTheCovariancesOfARanking(t *testing.T) {
	m := parseText(t, "family: ranked\nalternatives: [a, b, c, d, e]\nrank: r\ngeneric: [x]\ncompute: {x: log(p)}\ncovariance: auto")
	if structures := m.Structures(); len(structures) != 4 || !slices.Equal(structures[3].Names(), m.Names()) || len(m.Correlations()) != 6 {
		t.Errorf("%d structures and %d correlations", len(structures), len(m.Correlations()))
	}
}

func TestAWeightMultipliesTheScore(t *testing.T) {
	const text = "alternatives: [a, b, c]\nchoice: y\ngeneric: [x]\n"
	numbers, results := map[string]float64{"x.a": 1, "x.b": 0, "x.c": 2}, [2][]float64{}
	for i, m := range []*Model{parseText(t, text), parseText(t, text+"weight: w")} {
		e, s := fields(t, m, numbers, nil), m.NewScorer()
		theta := s.Start(nil)
		theta[0], e.WeightUnit, numbers["w"] = 0.5, 2, 6
		s.Set(theta)
		score, sum, exact := slices.Clone(theta), slices.Clone(theta), slices.Clone(theta)
		s.Score(score, theta, e, 1)
		s.Sum(sum, theta, []*Event{e}, 1)
		logProb, _ := s.Exact(exact, theta, e)
		results[i] = slices.Concat(score, sum, exact, []float64{logProb, s.LogProb(theta, e)})
	}
	if floats.Scale(3, results[0]); !floats.EqualApprox(results[0], results[1], 1e-12) {
		t.Errorf("got %v, want %v", results[1], results[0])
	}
}
