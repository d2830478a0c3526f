package recursion

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// errDiverged is the error of a fit by the paper's method that ends worse than it began.
var errDiverged = errors.New("the paper's recursion diverged; rescale the variables to about 1, lower `step` under `tuning`, or use the default method")

// maximiseAsPublished is Algorithm 1. It leaves the average, and the variance
// of the algorithm's noise, in the default method's working parameters.
func (f *fitter) maximiseAsPublished(o Options) (model.Effort, error) {
	w, err := newPaperWalk(f.shape, f.events)
	if err != nil {
		return model.Effort{}, err
	}
	updates, size := orDefault(f.tuning.Updates, paperUpdates), len(w.Theta)
	batch := make([]*model.Event, orDefault(f.tuning.Batch, paperBatch))
	sum, mean, count := make([]float64, size), make([]float64, size), 0.0
	picks, key := rng.New(rng.Key(f.key, 4)), rng.Key(f.key, 5)
	for s := 0; ; s++ {
		if w.averaged() {
			floats.Add(mean, w.Theta)
			count++
		}
		if s == updates {
			break
		}
		for b := range batch {
			batch[b] = &f.events[picks.Intn(len(f.events))]
		}
		w.scorer.Sum(sum, w.Theta, batch, key+uint64(s*len(batch)))
		w.update(sum, len(batch))
		if s%256 == 0 {
			f.meter.set(0.9 * float64(s) / float64(updates))
		}
	}
	f.meter.until = 0.9
	effort := w.scorer.TakeEffort()
	if count == 0 {
		return effort, fmt.Errorf("`burn_in` leaves none of the %d updates to average; lower it", updates)
	}
	floats.Scale(1/count, mean)
	natural := make([]float64, len(f.model.Names()))
	w.scorer.Natural(natural, mean)
	if size == f.size && f.model.Spec().Family != "mnp" {
		f.theta = mean
	} else if f.theta, err = f.scorers[0].Working(natural); err != nil {
		return effort, errDiverged
	}
	if !finite(floats.Sum(natural)) || !f.scorers[0].Set(f.theta) || !w.scorer.Set(mean) {
		return effort, errDiverged
	}
	f.result.Draws, f.result.Passes = w.scorer.Draws, updates*len(batch)/len(f.events)
	f.measurePaperNoise(mean, float64(len(batch))*count, o)
	return effort, nil
}

// measurePaperNoise splits the variance of the paper's score as in its equation
// for V(m,R), with two calls for each event, and scales it to the given number
// of averaged scores.
func (f *fitter) measurePaperNoise(mean []float64, scores float64, o Options) {
	f.rough = f.pass(f.theta, rng.Key(f.key, 6), nil).outer
	if f.wide() {
		return // the change of parameters would need a dense matrix
	}
	o.Progress = nil
	paper := newSample(f.shape, f.events, o, f.model.NewPaperScorer)
	paper.setDraws(f.result.Draws)
	v := paper.survey(mean, surveyPlan{rough: f.matrix(), key: rng.Key(f.key, 7), repeats: len(f.events)})

	// Row i of change is the derivative of the paper's parameters in working parameter i.
	change := f.matrix().Identity()
	if f.model.Spec().Family == "mnp" {
		natural, sc := make([]float64, len(f.model.Names())), paper.scorers[0]
		published := func(theta []float64) []float64 {
			f.scorers[0].Natural(natural, theta)
			x, _ := sc.Working(natural)
			return x
		}
		base := published(f.theta)
		for i := range f.size {
			at := slices.Clone(f.theta)
			step := 1e-7 * (1e-3 + math.Abs(at[i]))
			at[i] += step
			if moved := published(at); moved != nil && base != nil {
				floats.Scale(1/step, floats.SubTo(change.Row(i), moved, base))
			}
		}
	}
	share := float64(len(f.events)) / scores
	f.result.Within = sym.Sandwich(change, v.curvature.Noise.Mirrored()).Scaled(share)
	f.result.Between = f.rough.Scaled(share)
}
