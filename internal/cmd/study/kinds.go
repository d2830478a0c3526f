package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

// shortPilot leaves most of a short stream to the recursion. The rows whose events are costly use it.
const shortPilot = 500

// kindsStudy measures the stream's coverage with weights, unlabelled offers and rankings.
func kindsStudy(s settings) error {
	rows := []row{
		{"weights, lognormal", 20_000, 80, sampled(nil)},
		{"weights, sampled by choice, 1 in 10", 20_000, 130, sampled(func(e *model.Event) bool { return e.Outcome[0] == 0 })},
		{"weights, sampled by a variable, 1 in 10", 20_000, 100, sampled(func(e *model.Event) bool { return math.Abs(e.Values[0]) < 1.5 })},
		{"2 to 200 offers, pilot of 500", 2500, 140, unlabelled(200)},
		{"full rankings of 4, full covariance", 20_000, 260, rankings("full", 4, 4, 0)},
		{"best 3 of 6, independent, pilot of 500", 2500, 120, rankings("independent", 6, 3, shortPilot)},
	}
	const head = "Stream | Events | Runs | 95% coverage | Lowest for one parameter | Error over `se`, root mean square | Status `ok`"
	return s.eachRow(head, rows, func(r row, src *source) error {
		reports, err := s.finalReports(r, src)
		if err != nil {
			return err
		}
		// An independent covariance is reported, and not estimated.
		free := slices.DeleteFunc(span(0, len(src.truth)), func(i int) bool { return value(reports[0].Parameters[i].SE) < 1e-9 })
		lowest := 1.0
		for _, i := range free {
			coverage := meanOf(reports, over([]int{i}, src.covered))
			if lowest = min(lowest, coverage.mean); s.verbose {
				fmt.Printf("  %s: coverage %s, error over se %s\n", src.model.Names()[i], coverage.text(3), meanOf(reports, over([]int{i}, src.studentised)).text(2))
			}
		}
		printRow(r, meanOf(reports, over(free, src.covered)).text(3), figure{lowest, math.Sqrt(lowest * (1 - lowest) / float64(r.runs))}.text(3),
			meanOf(reports, over(free, src.squared)).root().text(2), meanOf(reports, isOK).text(2))
		return nil
	})
}

// altered is a simulated source whose streams are drawn by next.
func altered(spec model.Spec, truth map[string]float64, pilot int, next func(s *simulate.Stream, random *rng.Source, e *model.Event)) opener {
	return func(s settings) (*source, error) {
		if s.tuning.Pilot == 0 {
			s.tuning.Pilot = pilot
		}
		src, err := simulated(spec, truth)(s)
		if err == nil {
			src.start = func(seed uint64) func(*model.Event) {
				stream, _ := simulate.FromModel(src.model, truth, seed) // src was made so
				random := rng.New(seed)
				return func(e *model.Event) { next(stream, &random, e) }
			}
		}
		return src, err
	}
}

// sampled is D1 with three alternatives and intercepts. It keeps one in ten of the
// events that are common, at ten times the weight. With nil it keeps all, at random weights.
func sampled(common func(*model.Event) bool) opener {
	const thinning, scale = 10, 1000
	spec, truth, _ := simulate.DesignSpec("D1", 3)
	spec.Weight, spec.Intercepts, truth["intercept:b"], truth["intercept:c"] = "w", new(true), -0.5, -1
	return altered(spec, truth, 0, func(s *simulate.Stream, random *rng.Source, e *model.Event) {
		s.Next(e)
		for common != nil && common(e) && random.Float64() > 1.0/thinning {
			s.Next(e)
		}
		switch weight := &e.Values[family.Of(s.Model).Formulas.Weight.Offset]; {
		case common == nil:
			*weight = scale * math.Exp(random.Normal())
		case common(e):
			*weight = scale * thinning
		default:
			*weight = scale
		}
	})
}

func unlabelled(most int) opener {
	spec := model.Spec{Alternatives: []string{family.Any}, Choice: "y", Generic: []string{"x1", "x2", "x3"}}
	return altered(spec, map[string]float64{"x1": -0.5, "x2": 1, "x3": 0.2}, shortPilot, func(s *simulate.Stream, _ *rng.Source, e *model.Event) {
		s.MostOffers = most
		s.Next(e)
	})
}

// rankings is D1 with the first so many places of each ranking.
func rankings(covariance string, alternatives, places, pilot int) opener {
	spec, truth, _ := simulate.DesignSpec("D1", alternatives)
	spec.Family, spec.Rank, spec.Choice, spec.Covariance = "ranked", "rank", "", covariance
	for name, x := range truth {
		if x == 0.3 && covariance == family.Independent {
			truth[name] = 0.5
		}
	}
	return altered(spec, truth, pilot, func(s *simulate.Stream, _ *rng.Source, e *model.Event) {
		s.Next(e)
		for i := places; i < alternatives; i++ {
			e.Outcome[i] = family.Unranked
		}
	})
}
