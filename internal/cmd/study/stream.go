package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
)

func streamStudy(s settings) error {
	return s.accuracyTable([]row{
		{"D1, J = 4", 100_000, 400, design("D1", 4, nil)},
		{"D2", 100_000, 400, design("D2", 4, nil)},
		{"D3", 100_000, 400, design("D3", 4, nil)},
		{"D1, J = 8", 200_000, 200, design("D1", 8, nil)},
		{"swissmetro, resampled", 200_000, 300, resampled("swissmetro")},
		{"modecanada_nobus, resampled", 200_000, 400, resampled("modecanada_nobus")},
	})
}

// independent gives D1 independent errors.
func independent(spec *model.Spec, truth map[string]float64) {
	spec.Covariance = "independent"
	for name, x := range truth {
		if x == 0.3 {
			truth[name] = 0.5
		}
	}
}

func familiesStudy(s settings) error {
	panel := func(covariance string) opener {
		return simulated(
			model.Spec{Family: "panel", Covariance: covariance, Outcome: "y", Variables: []string{"x1", "x2"}, Periods: []string{"1", "2", "3", "4"}},
			map[string]float64{"intercept": -0.5, "x1": 0.5, "x2": -1, "rho": 0.6,
				"rho:1:2": 0.6, "rho:1:3": 0.4, "rho:1:4": 0.2, "rho:2:3": 0.5, "rho:2:4": 0.3, "rho:3:4": 0.7})
	}
	return s.accuracyTable([]row{
		{"probit: swisslabor, resampled", 100_000, 400, resampled("swisslabor")},
		{"ordered: bankwages, resampled", 100_000, 400, resampled("bankwages")},
		{"ordered: affairs_rating, resampled", 100_000, 400, resampled("affairs_rating")},
		{"tobit: affairs, resampled", 100_000, 400, resampled("affairs")},
		{"panel, exchangeable: ohio, resampled", 100_000, 200, resampled("ohio")},
		{"panel, ar1: simulated", 100_000, 400, panel("ar1")},
		{"panel, full: simulated", 100_000, 200, panel("full")},
		{"mnp, independent: D1's coefficients, J = 8", 100_000, 400, design("D1", 8, independent)},
		{"mnp, diagonal: D1, J = 8", 100_000, 600, design("D1", 8, covariance("diagonal"))},
		{"mnp, one factor: D1, J = 8", 100_000, 80, design("D1", 8, covariance("factor"))},
	})
}

// over is a report's mean of some figure over the given parameters.
func over(parameters []int, of func(i int, p recursion.Parameter) float64) func(*recursion.Report) float64 {
	return func(r *recursion.Report) (mean float64) {
		if len(parameters) == 0 {
			return math.NaN()
		}
		for _, i := range parameters {
			mean += of(i, r.Parameters[i]) / float64(len(parameters))
		}
		return mean
	}
}

func (src *source) covered(i int, p recursion.Parameter) float64 {
	return within(p.Lower, p.Upper, src.truth[i])
}

func (src *source) studentised(i int, p recursion.Parameter) float64 {
	return (value(p.Estimate) - src.truth[i]) / value(p.SE)
}

func (src *source) squared(i int, p recursion.Parameter) float64 {
	return square(src.studentised(i, p))
}

func isOK(r *recursion.Report) float64 { return indicator(r.Status == recursion.OK) }

func span(from, to int) (indices []int) {
	for i := from; i < to; i++ {
		indices = append(indices, i)
	}
	return indices
}

const accuracyHead = "Stream | Events | Runs | 95% coverage | Lowest for one parameter | MSE over the exact MLE's | `se` over the exact | Runs with an `se` off by 15% | Status `ok` | Worst error"

func (s settings) accuracyTable(rows []row) error {
	return s.eachRow(accuracyHead, rows, func(r row, src *source) error {
		reports, err := s.finalReports(r, src)
		if err == nil {
			s.printAccuracy(r, src, reports)
		}
		return err
	})
}

func (s settings) printAccuracy(r row, src *source, reports []*recursion.Report) {
	variance := src.variance()
	free := slices.DeleteFunc(span(0, len(variance)), func(i int) bool { return variance[i] < 1e-12*src.truth[i]*src.truth[i] })
	exactSE := func(i int) float64 { return math.Sqrt(variance[i] / float64(r.events)) }
	z := func(i int, p recursion.Parameter) float64 { return (value(p.Estimate) - src.truth[i]) / exactSE(i) }
	squared := func(i int, p recursion.Parameter) float64 { return z(i, p) * z(i, p) }
	seRatio := func(i int, p recursion.Parameter) float64 { return value(p.SE) / exactSE(i) }
	lowest, worst := 1.0, 0.0
	for _, i := range free {
		one := []int{i}
		coverage := meanOf(reports, over(one, src.covered))
		lowest = min(lowest, coverage.mean)
		for _, report := range reports {
			worst = max(worst, math.Abs(z(i, report.Parameters[i])))
		}
		if s.verbose {
			fmt.Printf("  %-18s coverage %s  bias/se %s  mse %s  se %s\n", reports[0].Parameters[i].Name, coverage.text(3),
				meanOf(reports, over(one, z)).text(2), meanOf(reports, over(one, squared)).text(2), meanOf(reports, over(one, seRatio)).text(3))
		}
	}
	off := meanOf(reports, func(report *recursion.Report) float64 {
		return indicator(slices.ContainsFunc(free, func(i int) bool { return !(math.Abs(seRatio(i, report.Parameters[i])-1) <= 0.15) }))
	})
	s.printWarnings(reports)
	printRow(r, meanOf(reports, over(free, src.covered)).text(3), fmt.Sprintf("%.3f", lowest), meanOf(reports, over(free, squared)).text(2),
		fmt.Sprintf("%.2f", meanOf(reports, over(free, seRatio)).mean), fmt.Sprintf("%.3f", off.mean),
		fmt.Sprintf("%.3f", meanOf(reports, isOK).mean), fmt.Sprintf("%.1f", worst))
}

// printWarnings shows the first warning of each code, if asked to.
func (s settings) printWarnings(reports []*recursion.Report) {
	seen := map[string]bool{}
	for i, report := range reports {
		for _, w := range report.Warnings {
			if s.verbose && !seen[w.Code] {
				seen[w.Code] = true
				fmt.Printf("  seed %d: %s: %s\n", s.seed+uint64(i), w.Code, w.Message)
			}
		}
	}
}

// unequalLoadings gives D1 one factor, with loadings from 0.2 to 0.9 and own variances from 0.96 to 0.6.
// D1's own are equal, as a search's first are, so it flatters a search that stops early.
func unequalLoadings(spec *model.Spec, truth map[string]float64) {
	spec.Covariance = "factor"
	rivals := spec.Alternatives[1:]
	share := func(j int) float64 { return float64(j) / float64(len(rivals)-1) }
	for j, first := range rivals {
		for k, second := range rivals[j:] {
			truth["omega:"+first+":"+second] = (0.2 + 0.7*share(j)) * (0.2 + 0.7*share(j+k))
		}
		truth["omega:"+first+":"+first] += 0.96 - 0.36*share(j)
	}
}

func largeStudy(s settings) error {
	longPilot := func(s settings) (*source, error) {
		s.tuning.Pilot = 87_500
		return design("D1", 64, unequalLoadings)(s)
	}
	const head = "D1 | Events | Runs | Coefficients' coverage | Covariances' coverage | Correlation RMSE | Error over `se`: mean for x2, x3 | RMS for coefficients | RMS for covariances | Status `ok`"
	return s.eachRow(head, []row{
		{"one factor, J = 16", 200_000, 40, design("D1", 16, covariance("factor"))},
		{"one factor, J = 64", 200_000, 26, design("D1", 64, covariance("factor"))},
		{"unequal loadings, J = 64", 200_000, 26, design("D1", 64, unequalLoadings)},
		{"the same, with a pilot of 87,500", 200_000, 12, longPilot},
		{"full, J = 16", 100_000, 200, design("D1", 16, nil)},
		{"full, J = 64", 200_000, 2, design("D1", 64, nil)},
	}, func(r row, src *source) error {
		reports, err := s.finalReports(r, src)
		if err != nil {
			return err
		}
		s.printWarnings(reports)
		printRow(r, meanOf(reports, over(span(0, 3), src.covered)).text(3), meanOf(reports, over(span(3, len(src.truth)), src.covered)).text(3),
			meanOf(reports, src.correlationError).root().text(4),
			meanOf(reports, over([]int{1, 2}, src.studentised)).text(2), meanOf(reports, over(span(0, 3), src.squared)).root().text(2),
			meanOf(reports, over(span(3, len(src.truth)), src.squared)).root().text(2),
			fmt.Sprintf("%.3f", meanOf(reports, isOK).mean))
		return nil
	})
}

func shardsStudy(s settings) error {
	shares := []float64{0.5, 0.3, 0.16, 0.04}
	return s.eachRow(accuracyHead, []row{
		{"D1, J = 4, 4 shards", 200_000, 400, design("D1", 4, nil)},
		{"swissmetro, resampled, 4 shards", 400_000, 60, resampled("swissmetro")},
	}, func(r row, src *source) error {
		reports, err := repeat(s, r.runs, func(seed uint64) (*recursion.Report, error) {
			next := src.start(seed)
			var shards []*recursion.Estimator
			for k, share := range shares {
				e, err := feed(src.model, next, seed<<8+uint64(k), int(share*float64(r.events)), nil)
				if err != nil {
					return nil, err
				}
				shards = append(shards, e)
			}
			return recursion.Merge(shards, true)
		})
		if err == nil {
			s.printAccuracy(r, src, reports)
		}
		return err
	})
}
