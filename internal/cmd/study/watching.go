package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func anytimeStudy(s settings) error {
	const head = "Stream | Events | Runs | Anytime interval always holds | Lowest for one parameter | Ordinary interval always holds | Runs ever `not_stationary`"
	type watched struct {
		anytime, ordinary []float64
		alarmed           bool
	}
	return s.eachRow(head, []row{
		{"D1, J = 4", 1_000_000, 200, design("D1", 4, nil)},
		{"swissmetro, resampled", 200_000, 200, resampled("swissmetro")},
		{"3,000 persons", 150_000, 200, inMarket(returning(3000))},
	}, func(r row, src *source) error {
		n := len(src.truth)
		runs, err := repeat(s, r.runs, func(seed uint64) (watched, error) {
			w := watched{anytime: slices.Repeat([]float64{1}, n), ordinary: slices.Repeat([]float64{1}, n)}
			_, err := feed(src.model, src.start(seed), seed, r.events, func(report *recursion.Report) {
				w.alarmed = w.alarmed || warned(report, recursion.CodeNotStationary)
				for i, p := range report.Parameters {
					if report.Status == recursion.OK {
						w.anytime[i] *= within(p.AnytimeLower, p.AnytimeUpper, src.truth[i])
						w.ordinary[i] *= src.covered(i, p)
					}
				}
			})
			return w, err
		})
		if err != nil {
			return err
		}
		lowest := 1.0
		for i := range n {
			lowest = min(lowest, meanOf(runs, func(w watched) float64 { return w.anytime[i] }).mean)
		}
		printRow(r, meanOf(runs, func(w watched) float64 { return floats.Sum(w.anytime) / float64(n) }).text(3), fmt.Sprintf("%.3f", lowest),
			meanOf(runs, func(w watched) float64 { return floats.Sum(w.ordinary) / float64(n) }).text(3),
			meanOf(runs, func(w watched) float64 { return indicator(w.alarmed) }).text(3))
		return nil
	})
}

// shifting is D1 with one coefficient multiplied by factor after some events.
func shifting(name string, factor float64, after int) opener {
	return func(s settings) (*source, error) {
		src, err := design("D1", 4, nil)(s)
		if err != nil {
			return nil, err
		}
		later, err := design("D1", 4, func(_ *model.Spec, truth map[string]float64) { truth[name] *= factor })(s)
		before := src.start
		src.start = func(seed uint64) func(*model.Event) {
			next, n := before(seed), 0
			return func(e *model.Event) {
				if n++; n == after+1 {
					next = later.start(^seed)
				}
				next(e)
			}
		}
		return src, err
	}
}

func driftStudy(s settings) error {
	return s.eachRow("Stream | Events | Runs | `not_stationary` at some report | At the last", []row{
		{"D1, x1 up 20% halfway", 200_000, 50, shifting("x1", 1.2, 100_000)},
		{"D1, x2 down 20% halfway", 200_000, 50, shifting("x2", 0.8, 100_000)},
		{"D1, x2 up 5% halfway", 200_000, 50, shifting("x2", 1.05, 100_000)},
		{"D1, steady", 200_000, 200, design("D1", 4, nil)},
		{"D3, steady", 200_000, 200, design("D3", 4, nil)},
		{"swissmetro, resampled, steady", 200_000, 100, resampled("swissmetro")},
	}, func(r row, src *source) error {
		type alarms struct{ ever, last bool }
		runs, err := repeat(s, r.runs, func(seed uint64) (a alarms, err error) {
			_, err = feed(src.model, src.start(seed), seed, r.events, func(report *recursion.Report) {
				a.last = warned(report, recursion.CodeNotStationary)
				a.ever = a.ever || a.last
			})
			return a, err
		})
		if err == nil {
			printRow(r, meanOf(runs, func(a alarms) float64 { return indicator(a.ever) }).text(3), meanOf(runs, func(a alarms) float64 { return indicator(a.last) }).text(3))
		}
		return err
	})
}

// promotion is D1 with a flag that is set, for one offer in three, only in the
// events that active accepts.
func promotion(active func(n int) bool) opener {
	return func(s settings) (*source, error) {
		spec, truth, err := simulate.DesignSpec("D1", 4)
		if err != nil {
			return nil, err
		}
		spec.Generic, truth["promotion"] = append(spec.Generic, "promotion"), 0.5
		src, err := simulated(spec, truth)(s)
		if err != nil {
			return nil, err
		}
		flag := src.model.Variables()[3]
		src.start = func(seed uint64) func(*model.Event) {
			sim, _ := simulate.FromModel(src.model, truth, seed) // it worked for src
			n := 0
			return func(e *model.Event) {
				sim.Variables(e)
				for row := range 4 {
					x := &e.Values[flag.Index(0, row)]
					*x = indicator(*x > 0.43 && active(n))
				}
				n++
				sim.Choose(e)
			}
		}
		return src, nil
	}
}

func lateStudy(s settings) error {
	const promoted = 3
	return s.eachRow("Promotion | Events | Runs | Its coverage | Its error over its `se` | The others' coverage | Status `ok`", []row{
		{"from event 50,000", 150_000, 100, promotion(func(n int) bool { return n >= 50_000 })},
		{"events 30,000 to 45,000", 150_000, 100, promotion(func(n int) bool { return n >= 30_000 && n < 45_000 })},
		{"5,000 events in every 25,000", 150_000, 100, promotion(func(n int) bool { return n%25_000 >= 20_000 })},
		{"one event in 1,000", 150_000, 100, promotion(func(n int) bool { return n%1000 == 999 })},
	}, func(r row, src *source) error {
		reports, err := s.finalReports(r, src)
		if err != nil {
			return err
		}
		others := slices.Delete(span(0, len(src.truth)), promoted, promoted+1)
		s.printWarnings(reports)
		printRow(r, meanOf(reports, over([]int{promoted}, src.covered)).text(3), meanOf(reports, over([]int{promoted}, src.squared)).root().text(2),
			meanOf(reports, over(others, src.covered)).text(3), fmt.Sprintf("%.3f", meanOf(reports, isOK).mean))
		return nil
	})
}
