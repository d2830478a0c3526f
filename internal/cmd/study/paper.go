package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// published holds the figures of the paper's two result tables, by row: the
// RMSE of β, δ, the correlations and the probabilities, the acceptance rate,
// and the median seconds.
var published = map[string][]string{
	"D1, J = 4":  {"0.0205", "-", "0.0997", "0.0120", "0.281", "0.5"},
	"D1, J = 8":  {"0.0171", "-", "0.2010", "0.0121", "-", "2.6"},
	"D1, J = 16": {"0.0159", "-", "0.2864", "0.0101", "-", "9.8"},
	"D1, J = 32": {"0.0148", "-", "0.3077", "0.0075", "-", "43.4"},
	"D1, J = 64": {"0.0140", "-", "0.3091", "0.0056", "0.033", "80.5"},
	"D2":         {"0.0138", "-", "0.1341", "0.0157", "0.414", "0.6"},
	"D3":         {"0.0144", "0.0514", "0.1586", "0.0205", "0.453", "0.5"},
}

func paperStudy(s settings) error {
	const head = "Design | Events | Runs | Method | RMSE β | RMSE δ | RMSE C | RMSE P | Acceptance rate | Median seconds"
	type result struct {
		report             *recursion.Report
		seconds, predicted float64
	}
	return s.eachRow(head, []row{
		{"D1, J = 4", 2000, 100, design("D1", 4, nil)},
		{"D1, J = 8", 2000, 20, design("D1", 8, nil)},
		{"D1, J = 16", 2000, 8, design("D1", 16, nil)},
		{"D1, J = 32", 2000, 4, design("D1", 32, nil)},
		{"D1, J = 64", 2000, 3, design("D1", 64, nil)},
		{"D2", 2000, 100, design("D2", 4, nil)},
		{"D3", 2000, 100, design("D3", 4, nil)},
	}, func(r row, src *source) error {
		printRow(row{name: r.name, events: 2000, runs: 1000}, append([]string{"published"}, published[r.name]...)...)
		test := newTestDesign(src)
		for _, method := range []recursion.Method{recursion.Paper, recursion.Default} {
			results, err := repeat(s, r.runs, func(seed uint64) (result, error) {
				start := time.Now()
				report, err := fit(src, seed, r.events, method)
				if err != nil {
					return result{}, err
				}
				return result{report, time.Since(start).Seconds(), test.squaredError(estimates(report))}, nil
			})
			if err != nil {
				return err
			}
			var reports []*recursion.Report
			var seconds []float64
			for _, x := range results {
				reports, seconds = append(reports, x.report), append(seconds, x.seconds)
			}
			slices.Sort(seconds)
			s.printWarnings(reports)
			_, coefficients := src.model.NewScorer().Size()
			printRow(r, string(method), meanOf(reports, src.directionError(0, 3)).root().text(4), meanOf(reports, src.directionError(3, coefficients)).root().text(4),
				meanOf(reports, src.correlationError).root().text(4), meanOf(results, func(x result) float64 { return x.predicted }).root().text(4),
				fmt.Sprintf("%.3f", meanOf(reports, func(r *recursion.Report) float64 { return 1 / value(r.Diagnostics.ProposalsPerAccept) }).mean),
				fmt.Sprintf("%.2f", seconds[len(seconds)/2]))
		}
		return nil
	})
}

func draw(src *source, seed uint64, n int) []model.Event {
	events, next := make([]model.Event, n), src.start(seed)
	for i := range events {
		events[i] = src.model.NewEvent()
		next(&events[i])
	}
	return events
}

func fit(src *source, seed uint64, n int, method recursion.Method) (*recursion.Report, error) {
	e, err := recursion.Fit(src.model, draw(src, seed, n), nil, recursion.Options{Seed: seed, Method: method, Workers: 1}, nil)
	if err != nil {
		return nil, fmt.Errorf("seed %d: %w", seed, err)
	}
	return e.Final(), nil
}

func estimates(r *recursion.Report) (natural []float64) {
	for _, p := range r.Parameters {
		natural = append(natural, value(p.Estimate))
	}
	return natural
}

// directionError is the squared distance between the estimated and the true
// direction of some of the coefficients.
func (src *source) directionError(from, to int) func(*recursion.Report) float64 {
	return func(r *recursion.Report) float64 {
		got, want := estimates(r)[from:to], src.truth[from:to]
		return 2 - 2*floats.Dot(got, want)/(floats.Norm(got, 2)*floats.Norm(want, 2))
	}
}

// correlationError is the correlations' mean squared error.
func (src *source) correlationError(r *recursion.Report) (mean float64) {
	for i, q := range src.model.Correlations() {
		mean += math.Pow(value(r.Correlations[i].Estimate)-q.Value(src.truth), 2) / float64(len(r.Correlations))
	}
	return mean
}

// testDesign is the paper's probability criterion: choice frequencies at fixed
// covariates under common random draws. It has a tenth of the paper's 5,000
// covariate draws, and all of its 5,000 error draws.
type testDesign struct {
	src     *source
	events  []model.Event
	normals [][]float64
	truth   []float64
}

func newTestDesign(src *source) *testDesign {
	const events, draws = 500, 5000
	t := &testDesign{src: src, events: draw(src, 0, events), normals: make([][]float64, draws)}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range t.normals {
		for range len(src.model.Rows()) - 1 {
			t.normals[i] = append(t.normals[i], random.NormFloat64())
		}
	}
	t.truth = t.frequencies(src.truth)
	return t
}

func (t *testDesign) squaredError(natural []float64) float64 {
	return math.Pow(floats.Distance(t.frequencies(natural), t.truth, 2), 2) / float64(len(t.truth))
}

func (t *testDesign) frequencies(natural []float64) []float64 {
	rows := t.src.model.Rows()
	d, byName := len(rows)-1, map[string]float64{"omega:" + rows[1] + ":" + rows[1]: 1}
	for i, name := range t.src.model.Names() {
		byName[name] = natural[i]
	}
	omega := sym.New(d, d)
	for i := range d {
		for j := range i + 1 {
			omega.Row(i)[j] = byName["omega:"+rows[j+1]+":"+rows[i+1]]
		}
	}
	lower := sym.Factorize(omega).Lower
	errs := make([][]float64, len(t.normals))
	for i, z := range t.normals {
		errs[i] = lower.Times(z)
	}
	shares, mean := make([]float64, len(t.events)*len(rows)), make([]float64, d)
	for q, e := range t.events {
		for j := range mean {
			mean[j] = byName["intercept:"+rows[j+1]]
			for _, v := range t.src.model.Variables() {
				mean[j] += byName[v.Name] * (e.Values[v.Index(0, j+1)] - e.Values[v.Index(0, 0)])
			}
		}
		for _, err := range errs {
			best, top := 0, 0.0
			for j, x := range err {
				if x += mean[j]; x > top {
					best, top = j+1, x
				}
			}
			shares[q*len(rows)+best] += 1 / float64(len(errs))
		}
	}
	return shares
}
