// Package paper is Algorithm 1 of Lee, Liao, Seo and Shin (2026), as published:
// plain steps that decay as a power, and the plain average of the iterates.
package paper

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// The published tuning, which the model file's `tuning` overrides.
const (
	// Batch is m and Updates is T−1, for a fit. Draws is R.
	Batch, Updates, Draws = 10, 80_000, 5
	// Update s moves the coefficients by step·s^−decay times the mean score,
	// and the Cholesky parameters by stepCovariance·s^−decay times it.
	step, stepCovariance, decay = 0.5, 0.2, 0.501
)

// Walk is the iterate.
type Walk struct {
	Theta   []float64
	Updates int64
	// Scorer is set to Theta.
	Scorer *model.Scorer

	*problem.Problem
	next []float64
}

// NewWalk returns a walk at its start. events may be nil.
func NewWalk(p *problem.Problem, events []model.Event) (Walk, error) {
	var w Walk
	w.attach(p)
	w.Theta = w.Scorer.Start(events)
	if start := p.Tuning.Start; start != nil {
		natural := make([]float64, len(p.Model.Names()))
		w.Scorer.Natural(natural, w.Theta)
		for i, name := range p.Model.Names() {
			if value, given := start[name]; given {
				natural[i] = value
			}
		}
		var err error
		if w.Theta, err = w.Scorer.Working(natural); err != nil {
			return w, fmt.Errorf("`start` under `tuning`: %w", err)
		}
	}
	w.Scorer.Set(w.Theta)
	return w, nil
}

func (w *Walk) attach(p *problem.Problem) {
	w.Problem, w.Scorer = p, p.Model.NewPaperScorer()
	w.Scorer.Draws = cmp.Or(p.Tuning.Draws, Draws)
	size, _ := w.Scorer.Size()
	w.next = make([]float64, size)
}

// Update steps along the sum of a batch's scores. A step to an invalid
// covariance, which only a diverging run takes, is left out.
func (w *Walk) Update(sum []float64, batch int) {
	w.Updates++
	rate := math.Exp(-cmp.Or(w.Tuning.Decay, decay)*math.Log(float64(w.Updates))) / float64(batch)
	k := w.Coefficients
	floats.AddScaledTo(w.next[:k], w.Theta[:k], rate*cmp.Or(w.Tuning.Step, step), sum[:k])
	floats.AddScaledTo(w.next[k:], w.Theta[k:], rate*cmp.Or(w.Tuning.StepCovariance, stepCovariance), sum[k:])
	if sym.Finite(floats.Sum(w.next)) && w.Scorer.Set(w.next) {
		w.Theta, w.next = w.next, w.Theta
	} else {
		w.Scorer.Set(w.Theta)
	}
}

// Averaged reports whether the current iterate is past the burn-in.
func (w *Walk) Averaged() bool { return w.Updates >= int64(w.Tuning.BurnIn) }
