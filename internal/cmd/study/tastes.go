package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// tastes is D1 at J = 4 with three random coefficients.
type tastes struct {
	correlated, oneFixed bool
	// fullErrors keeps D1's covariance, in place of independent errors.
	fullErrors bool
	market     simulate.Market
}

func (t tastes) open(s settings) (*source, error) {
	src, err := design("D1", 4, func(spec *model.Spec, truth map[string]float64) {
		if simulate.WithTastes(spec, truth, t.correlated, t.market.Persons > 0); t.oneFixed {
			truth["sd:x3"] = 0
		}
		if !t.fullErrors {
			independent(spec, truth)
		}
	})(s)
	if err == nil {
		src.start = func(seed uint64) func(*model.Event) { return src.inMarket(t.market, seed) }
	}
	return src, err
}

// tasteRun is a report, and for a stream the exact maximum of the same likelihood.
type tasteRun struct {
	*recursion.Report
	exact []float64
}

func tastesStudy(s settings) error {
	const head = "Events from | Events | Runs | Coverage: means | Standard deviations | Correlations | Lowest for one parameter | MSE over the exact MLE's | Mean error over `se`, at worst | `sd_may_be_zero` | Status `ok`"
	customers, survey := simulate.Market{Persons: 3000, Inequality: 0.5}, simulate.Market{Persons: 500, InTurn: true}
	return s.eachRow(head, []row{
		{"strangers, full errors", 100_000, 200, tastes{fullErrors: true}.open},
		{"strangers, correlated tastes", 100_000, 200, tastes{correlated: true}.open},
		{"strangers, one `sd` of 0", 100_000, 200, tastes{oneFixed: true}.open},
		{"3,000 persons", 100_000, 200, tastes{market: customers}.open},
		{"3,000 persons, correlated tastes", 100_000, 200, tastes{correlated: true, market: customers}.open},
		{"`fit` of 500 persons", 5000, 200, tastes{market: survey}.open},
		{"`fit` of 500 persons, correlated tastes", 5000, 200, tastes{correlated: true, market: survey}.open},
		{"`fit` of 500 persons, one `sd` of 0", 5000, 200, tastes{oneFixed: true, market: survey}.open},
	}, func(r row, src *source) error {
		runs, err := repeat(s, r.runs, func(seed uint64) (tasteRun, error) { return src.tasteRun(r, seed) })
		if err == nil {
			s.printTastes(r, src, runs)
		}
		return err
	})
}

func (src *source) tasteRun(r row, seed uint64) (run tasteRun, err error) {
	events := draw(src, seed, r.events)
	var e *recursion.Estimator
	fit, i := strings.HasPrefix(r.name, "`fit`"), -1
	if fit {
		e, err = recursion.Fit(src.model, events, nil, recursion.Options{Seed: seed, Workers: 1}, nil)
	} else {
		e, err = feed(src.model, func(ev *model.Event) { i++; *ev = events[i] }, seed, r.events, nil)
	}
	if err != nil {
		return run, err
	}
	if run.Report = e.Final(); !fit {
		run.exact, err = exactFrom(src.model, events, run.Report)
	}
	return run, err
}

// exactFrom climbs from a report's estimates to the exact maximum, until a step is under a quarter of a standard error.
func exactFrom(m *model.Model, events []model.Event, r *recursion.Report) (natural []float64, err error) {
	natural = estimates(r)
	p := problem.New(m)
	sc := p.NewScorer()
	theta, err := sc.Working(natural)
	for length := 1.0; err == nil && length > 0.25; sc.Natural(natural, theta) {
		score, outer, g := make([]float64, p.Size), p.Matrix(), make([]float64, p.Size)
		sc.Set(theta)
		for i := range events {
			sc.Exact(g, theta, &events[i])
			floats.Add(score, g)
			outer.AddOuter(1, g)
		}
		step := p.Step(theta, score, sym.Factorize(outer).Solve)
		length = math.Sqrt(outer.Mirrored().Form(step) / float64(p.Size))
		floats.Add(theta, step)
	}
	return natural, err
}

func (s settings) printTastes(r row, src *source, runs []tasteRun) {
	var reports []*recursion.Report
	for _, run := range runs {
		reports = append(reports, run.Report)
	}
	groups, lowest, bias := map[string][]int{}, 1.0, 0.0
	var ratios []float64
	for i, name := range src.model.Names() {
		kind, _, _ := strings.Cut(name, ":")
		if i < 3 {
			kind = "mean"
		}
		coverage, z := meanOf(reports, over([]int{i}, src.covered)), meanOf(reports, over([]int{i}, src.studentised))
		ours := meanOf(runs, func(run tasteRun) float64 { return square(value(run.Parameters[i].Estimate) - src.truth[i]) })
		if s.verbose && !math.IsNaN(z.mean) {
			fmt.Printf("  %-18s coverage %s  error/se %s  rms %s\n", name, coverage.text(3), z.text(2), meanOf(reports, over([]int{i}, src.squared)).root().text(2))
		}
		if kind == "omega" || kind == "sd" && src.truth[i] == 0 {
			continue
		}
		groups[kind], lowest, bias = append(groups[kind], i), min(lowest, coverage.mean), max(bias, math.Abs(z.mean))
		if runs[0].exact != nil {
			ratios = append(ratios, ours.mean/meanOf(runs, func(run tasteRun) float64 { return square(run.exact[i] - src.truth[i]) }).mean)
		}
	}
	covered, ratio := func(kind string) string { return meanOf(reports, over(groups[kind], src.covered)).text(3) }, "-"
	if ratios != nil {
		ratio = fmt.Sprintf("%.2f, at most %.2f", floats.Sum(ratios)/float64(len(ratios)), slices.Max(ratios))
	}
	s.printWarnings(reports)
	printRow(r, covered("mean"), covered("sd"), covered("random_corr"), fmt.Sprintf("%.3f", lowest), ratio, fmt.Sprintf("%.2f", bias),
		fmt.Sprintf("%.3f", meanOf(reports, func(r *recursion.Report) float64 { return indicator(warned(r, recursion.CodeMayBeZero)) }).mean),
		fmt.Sprintf("%.3f", meanOf(reports, isOK).mean))
}
