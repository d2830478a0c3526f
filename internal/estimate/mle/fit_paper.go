package mle

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/paper"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// errDiverged is the error of a fit by the paper's method that ends worse than it began.
var errDiverged = errors.New("the paper's recursion diverged; rescale the variables to about 1, lower `step` under `tuning`, or use the default method")

// maximiseAsPublished is Algorithm 1. It leaves the average, and the variance
// of the algorithm's noise, in the default method's working parameters.
func (f *fitter) maximiseAsPublished() (model.Effort, error) {
	const walkShare, updatesPerReport = 0.9, 256 // of the progress shown
	w, err := paper.NewWalk(f.Problem, f.Events)
	if err != nil {
		return model.Effort{}, err
	}
	updates, size := cmp.Or(f.Tuning.Updates, paper.Updates), len(w.Theta)
	batch := make([]*model.Event, cmp.Or(f.Tuning.Batch, paper.Batch))
	sum, mean, count := make([]float64, size), make([]float64, size), 0.0
	picks, key := rng.New(rng.Key(f.key, 4)), rng.Key(f.key, 5)
	for s := 0; ; s++ {
		if w.Averaged() {
			floats.Add(mean, w.Theta)
			count++
		}
		if s == updates {
			break
		}
		for b := range batch {
			batch[b] = &f.Events[picks.Intn(len(f.Events))]
		}
		w.Scorer.Sum(sum, w.Theta, batch, key+uint64(s*len(batch)))
		w.Update(sum, len(batch))
		if f.unwindIfStopped(); s%updatesPerReport == 0 {
			f.Meter.Set(walkShare * float64(s) / float64(updates))
		}
	}
	f.Meter.until = walkShare
	effort := w.Scorer.TakeEffort()
	if count == 0 {
		return effort, fmt.Errorf("`burn_in` leaves none of the %d updates to average; lower it", updates)
	}
	floats.Scale(1/count, mean)
	natural := make([]float64, len(f.Model.Names()))
	w.Scorer.Natural(natural, mean)
	if size == f.Size && !f.Traits.Choice {
		f.theta = mean
	} else if f.theta, err = f.scorers[0].Working(natural); err != nil {
		return effort, errDiverged
	}
	if !sym.Finite(floats.Sum(natural)) || !f.scorers[0].Set(f.theta) || !w.Scorer.Set(mean) {
		return effort, errDiverged
	}
	f.result.Draws, f.result.Passes = w.Scorer.Draws, updates*len(batch)/len(f.Events)
	f.measurePaperNoise(mean, float64(len(batch))*count)
	return effort, nil
}

// measurePaperNoise splits the variance of the paper's score as in its equation
// for V(m,R), with two calls for each event, and scales it to the given number
// of averaged scores.
func (f *fitter) measurePaperNoise(mean []float64, scores float64) {
	f.outer = f.pass(f.theta, rng.Key(f.key, 6), nil).outer
	if f.Diagonal() {
		return // the change of parameters would need a dense matrix
	}
	o := f.options
	o.Progress = nil
	own := newSample(f.Problem, f.Events, o, f.Model.NewPaperScorer)
	own.setDraws(f.result.Draws)
	v := own.Measure(mean, Plan{Rough: f.Matrix(), Key: rng.Key(f.key, 7), Repeats: len(f.Events)})

	// Row i of change is the derivative of the paper's parameters in working parameter i.
	change := f.Matrix().Identity()
	if f.Traits.Choice {
		natural, sc := make([]float64, len(f.Model.Names())), own.scorers[0]
		published := func(theta []float64) []float64 {
			f.scorers[0].Natural(natural, theta)
			x, _ := sc.Working(natural)
			return x
		}
		base := published(f.theta)
		for i := range f.Size {
			at := slices.Clone(f.theta)
			step := 1e-7 * (1e-3 + math.Abs(at[i]))
			at[i] += step
			if moved := published(at); moved != nil && base != nil {
				floats.Scale(1/step, floats.SubTo(change.Row(i), moved, base))
			}
		}
	}
	share := float64(len(f.Events)) / scores
	f.result.Within = sym.Sandwich(change, v.Evidence.Noise.Mirrored()).Scaled(share)
	f.result.Between = f.outer.Scaled(share)
}
