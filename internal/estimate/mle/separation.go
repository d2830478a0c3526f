package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/subset"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Separation is a property of the events, whatever the covariance: some
// direction of the coefficients raises a contrast and lowers none. The likelihood
// hides that behind simulation noise, or behind a covariance that turns singular,
// so it is sought in a logit of the contrasts, which is exact and cheap.

// provenSeparated lists the coefficients of such a direction. It is nil if there
// is none, if the family has no contrasts, or if the search would take too long.
func (s *Sample) provenSeparated(key uint64) []int {
	k, rows := s.Coefficients, 0
	for i := range s.Events {
		rows += s.Traits.Design.RowsOf((*family.Event)(&s.Events[i]))
	}
	affordable := separationWork / (rows/max(1, len(s.Events))*k*k + 1)
	// What is identified and not separated in some of the events is not separated in all.
	if n := min(separationGlance, affordable); n < len(s.Events) {
		if separated, identified := recession(s.contrasts(subset.Shuffled(s.Events, n, key)), k); identified && separated == nil {
			return nil
		}
	}
	if len(s.Events) > affordable {
		return nil
	}
	separated, _ := recession(s.contrasts(s.Events), k)
	return separated
}

// contrasts returns the events' contrasts, end to end.
func (s *Sample) contrasts(events []model.Event) (all []float64) {
	a := make([]float64, s.Coefficients)
	for i := range events {
		if s.Model.Weight(&events[i]) > 0 {
			s.Traits.Contrasts(a, (*family.Event)(&events[i]), func() { all = append(all, a...) })
		}
	}
	return all
}

// recession takes Newton's steps toward the maximum of Σ log σ(a′b) over the
// contrasts a. They shrink to nothing if there is one. Otherwise they settle on
// a direction that lowers no contrast, whose coefficients it returns.
func recession(contrasts []float64, k int) (separated []int, identified bool) {
	if len(contrasts) == 0 {
		return nil, true
	}
	b := make([]float64, k)
	var first *sym.Factor
	for range separationSteps {
		gradient, curvature := make([]float64, k), sym.New(k, k)
		for a := range slices.Chunk(contrasts, k) {
			miss := 1 / (1 + math.Exp(floats.Dot(a, b)))
			floats.AddScaled(gradient, miss, a)
			curvature.AddOuter(miss*(1-miss), a)
		}
		factor := sym.Factorize(curvature)
		if first == nil {
			first = factor
		}
		step, lowest, highest := factor.Solve(gradient), 0.0, 0.0
		for a := range slices.Chunk(contrasts, k) {
			change := floats.Dot(a, step)
			lowest, highest = min(lowest, change), max(highest, change)
		}
		if !(highest-lowest > settledStep) {
			break
		}
		if lowest > -roundedStep*highest {
			for i := range step {
				step[i] = math.Abs(step[i]) * first.Scale(i)
			}
			for i, size := range step {
				if size > settledStep*floats.Max(step) {
					separated = append(separated, i)
				}
			}
			break
		}
		floats.Add(b, step)
	}
	return separated, len(first.Dropped) == 0
}
