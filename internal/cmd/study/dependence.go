package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

// inMarket is D1 at J = 4 with intercepts, in a market. The model has `person` if the market has persons.
func inMarket(market simulate.Market) opener {
	return func(s settings) (*source, error) {
		src, err := design("D1", 4, func(spec *model.Spec, truth map[string]float64) {
			spec.Intercepts, truth["intercept:b"], truth["intercept:c"], truth["intercept:d"] = new(true), 0.3, 0, -0.5
			if market.Persons > 0 {
				spec.Person = "person"
			}
		})(s)
		if err == nil {
			src.start = func(seed uint64) func(*model.Event) { return src.inMarket(market, seed) }
		}
		return src, err
	}
}

func (src *source) inMarket(market simulate.Market, seed uint64) func(*model.Event) {
	truth := map[string]float64{}
	for i, name := range src.model.Names() {
		truth[name] = src.truth[i]
	}
	s, _ := simulate.FromModel(src.model, truth, seed) // src was made so
	next, err := market.Open(s, seed)
	if err != nil {
		panic(err)
	}
	return next
}

// returning has persons whose own tastes are half of the errors' variance. The most active of 300 makes a sixth of the choices.
func returning(persons int) simulate.Market {
	return simulate.Market{Persons: persons, Inequality: 1, TasteShare: 0.5}
}

func shocked(market simulate.Market, events int, share float64) simulate.Market {
	market.ShockEvents, market.ShockShare = events, share
	return market
}

// byHousehold draws a real log's persons with replacement, each with all their events, and keeps the order of time.
func byHousehold(name string) opener {
	return func(s settings) (*source, error) {
		base := filepath.Join(s.data, "..", "field", name)
		m, err := readModel(base+".model.yaml", s.tuning)
		if err != nil {
			return nil, err
		}
		events, err := readEvents(m, base+".csv.gz")
		if err != nil {
			return nil, err
		}
		number := map[uint64]int{}
		for _, e := range events {
			if _, seen := number[e.Person]; !seen {
				number[e.Person] = len(number)
			}
		}
		truth, _, err := maximumOf(m, events, base+".reference.json")
		return &source{model: m, truth: truth, log: func(seed uint64) (drawn []model.Event) {
			src, copies := rng.New(rng.Key(seed, math.MaxUint32)), make([]int, len(number))
			for range copies {
				copies[src.Intn(len(copies))]++
			}
			for _, e := range events {
				for k := range copies[number[e.Person]] {
					drawn = append(drawn, e)
					drawn[len(drawn)-1].Person = rng.Key(e.Person, uint64(k))
				}
			}
			return drawn
		}}, err
	}
}

func dependenceStudy(s settings) error {
	const head = "Stream | Events | Runs | 95% coverage | Lowest for one parameter | `se` over the true spread: lowest | Highest | Width over ±1.96 true spreads | Status `ok`"
	visits := returning(100_000)
	visits.Inequality, visits.Visit = 0, 10
	return s.eachRow(head, []row{
		{"Independent events", 60_000, 200, inMarket(simulate.Market{})},
		{"Independent events, with `person`", 60_000, 200, inMarket(simulate.Market{Persons: 3000, Inequality: 0.5})},
		{"300 persons", 60_000, 200, inMarket(returning(300))},
		{"3,000 persons", 60_000, 200, inMarket(returning(3000))},
		{"100,000 persons", 60_000, 200, inMarket(returning(100_000))},
		{"3,000 persons, 4 shards keyed by person", 60_000, 200, inMarket(returning(3000))},
		{"3,000 persons, 4 shards not keyed", 60_000, 200, inMarket(returning(3000))},
		{"Visits of 10 events", 60_000, 200, inMarket(visits)},
		{"A shock to each 1,000 events", 60_000, 200, inMarket(shocked(simulate.Market{}, 1000, 0.02))},
		{"A shock to each 1,000 events, and 3,000 persons", 60_000, 200, inMarket(shocked(returning(3000), 1000, 0.1))},
		{"milk, resampled by household", 30_327, 200, byHousehold("milk")},
	}, func(r row, src *source) error {
		reports, err := repeat(s, r.runs, func(seed uint64) (*recursion.Report, error) { return src.divided(r, seed) })
		if err != nil {
			return err
		}
		var free []int
		var coverages, ratios, widths []float64
		for i := range src.truth {
			one := []int{i}
			spread := meanOf(reports, over(one, func(_ int, p recursion.Parameter) float64 { return square(value(p.Estimate) - src.truth[i]) })).root().mean
			if value(reports[0].Parameters[i].SE) < 1e-9 { // fixed by the structure
				continue
			}
			free, coverages = append(free, i), append(coverages, meanOf(reports, over(one, src.covered)).mean)
			ratios = append(ratios, meanOf(reports, over(one, func(_ int, p recursion.Parameter) float64 { return value(p.SE) / spread })).mean)
			widths = append(widths, meanOf(reports, over(one, func(_ int, p recursion.Parameter) float64 { return width(p) / (2 * 1.96 * spread) })).mean)
		}
		if s.printWarnings(reports); s.verbose {
			fmt.Printf("  coverage %.3f\n  se %.2f\n", coverages, ratios)
		}
		printRow(r, meanOf(reports, over(free, src.covered)).text(3), fmt.Sprintf("%.3f", slices.Min(coverages)), fmt.Sprintf("%.2f", slices.Min(ratios)),
			fmt.Sprintf("%.2f", slices.Max(ratios)), fmt.Sprintf("%.2f", stat.Mean(widths, nil)), fmt.Sprintf("%.3f", meanOf(reports, isOK).mean))
		return nil
	})
}

func width(p recursion.Parameter) float64 { return value(p.Upper) - value(p.Lower) }

// divided returns the last report of one run, over the shards that the row's name asks for.
func (src *source) divided(r row, seed uint64) (*recursion.Report, error) {
	shards := make([]*recursion.Estimator, 1+3*strings.Count(r.name, "4 shards"))
	for k := range shards {
		var err error
		if shards[k], err = recursion.New(src.model, recursion.Options{Seed: seed<<8 + uint64(k), Workers: 1}); err != nil {
			return nil, err
		}
	}
	log, keyed := src.log, strings.Contains(r.name, "keyed by")
	if log == nil {
		log = func(seed uint64) []model.Event { return draw(src, seed, r.events) }
	}
	for i, e := range log(seed) {
		key := uint64(i)
		if keyed {
			key = rng.Key(e.Person, 0)
		}
		if err := shards[key%uint64(len(shards))].Add(&e); err != nil {
			return nil, fmt.Errorf("seed %d, event %d: %w", seed, i, err)
		}
	}
	return recursion.Merge(shards, true)
}

func autoStudy(s settings) error {
	const head = "The truth, at J = 5 | Events | Runs | 95% coverage | Lowest for one parameter | Chose `full` | `factor` | `diagonal` | `independent` | Status `ok`"
	// Ω is made from each error's standard deviation, and its loading on one factor.
	truth := func(sd, loading [5]float64, extra float64) opener {
		return design("D1", 5, func(spec *model.Spec, truth map[string]float64) {
			spec.Covariance = "auto"
			omega := func(j, k int) float64 {
				return sd[0]*sd[0] + loading[j]*loading[k] + indicator(j == k)*sd[j]*sd[j] + indicator(j+k == 5 && j != k)*extra
			}
			for j := 1; j < 5; j++ {
				for k := j; k < 5; k++ {
					truth["omega:"+spec.Alternatives[j]+":"+spec.Alternatives[k]] = omega(j, k) / omega(1, 1)
				}
			}
		})
	}
	even, uneven, loadings := [5]float64{1, 1, 1, 1, 1}, [5]float64{1, 0.7, 1.4, 1, 0.8}, [5]float64{0, 0.9, 0.3, 1.1, -0.4}
	return s.eachRow(head, []row{
		{"independent", 30_000, 200, truth(even, [5]float64{}, 0)},
		{"diagonal", 30_000, 200, truth(uneven, [5]float64{}, 0)},
		{"factor", 30_000, 200, truth([5]float64{0, 0.7, 1.1, 0.8, 1}, loadings, 0)},
		{"full", 30_000, 200, truth(uneven, loadings, 0.3)},
	}, func(r row, src *source) error {
		reports, err := s.finalReports(r, src)
		if err != nil {
			return err
		}
		s.printWarnings(reports)
		all, lowest := span(0, len(src.truth)), 1.0
		for i := range all {
			lowest = min(lowest, meanOf(reports, over(all[i:i+1], src.covered)).mean)
		}
		cells := []string{meanOf(reports, over(all, src.covered)).text(3), fmt.Sprintf("%.3f", lowest)}
		for _, structure := range []string{"full", "factor", "diagonal", "independent"} {
			cells = append(cells, fmt.Sprintf("%.2f", meanOf(reports, func(r *recursion.Report) float64 { return indicator(r.Covariance == structure) }).mean))
		}
		printRow(r, append(cells, fmt.Sprintf("%.3f", meanOf(reports, isOK).mean))...)
		return nil
	})
}
