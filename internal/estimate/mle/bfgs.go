package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// optimiser maximises a sample's log-likelihood plus two priors: the one toward
// independent errors, and what earlier stages of the stream have learned.
//
// It takes limited-memory BFGS steps from the scores' outer product. Every pass
// reuses the same random numbers, so the simulated score is nearly a smooth
// function, and its values at the two ends of a step say whether the step gained.
type optimiser struct {
	*Sample
	key uint64
	// weight is that of the prior toward independent errors, in events.
	weight float64
	past   *block.Block // or nil
	// floor is added to the curvature.
	floor sym.Matrix
}

// point is a θ and what a pass found there.
type point struct {
	theta    []float64
	totals             // of the sample alone
	gradient []float64 // the priors' included
	value    float64   // likewise; NaN unless exact
	logPrior float64   // of one event's worth
}

type secant struct{ step, change []float64 }

// maximise goes uphill from theta until twice the gain still expected is under
// tolerance, and reports whether it got there.
func (o *optimiser) maximise(theta []float64, tolerance float64, iterations int) (point, bool) {
	here := o.evaluate(theta)
	var secants []secant
	damping, before := float64(len(o.Events))/dampingShare, math.Inf(1)
	for range iterations {
		curvature := here.outer.Plus(1, o.floor)
		curvature.Add(o.weight+damping, o.PriorCurvature(o.scorers[0], here.theta))
		if o.past != nil {
			curvature.Add(1, o.past.Hessian)
		}
		factor := sym.Factorize(curvature)
		direction := o.Step(here.theta, here.gradient, func(x []float64) []float64 { return quasiNewton(factor, secants, x) })
		slope := floats.Dot(direction, here.gradient)
		plain := floats.Dot(o.Step(here.theta, here.gradient, factor.Solve), here.gradient)
		if max(slope, plain) < tolerance {
			if damping < tolerance {
				return here, true
			}
			damping = 0
			continue
		}
		// A simulated gradient this small may be all noise, if steps no longer shrink it.
		noisy, tries := math.IsNaN(here.value) && plain < noisyPer*float64(o.Size), linePasses
		if noisy {
			if tries = 1; plain > noisyProgress*before {
				return here, true
			}
		}
		if damping < dampingSlope*tolerance {
			before = plain
		}
		next, ok := o.lineSearch(here, direction, slope, tries)
		if !ok {
			if secants == nil || noisy {
				// No step gains: what is left of the gradient is simulation noise, unless it is large.
				return here, plain < stuckSlack*tolerance+float64(o.Size)
			}
			secants = nil
			continue
		}
		s := secant{floats.SubTo(direction, next.theta, here.theta), floats.SubTo(make([]float64, o.Size), here.gradient, next.gradient)}
		if floats.Dot(s.step, s.change) > leastCurvature*curvature.Form(s.step) {
			secants = append(secants[max(0, len(secants)-memory+1):], s)
		}
		here, damping = next, min(damping, slope/dampingSlope)
	}
	return here, false
}

func (o *optimiser) evaluate(theta []float64) point {
	f := point{theta: theta, totals: o.pass(theta, o.key, nil), gradient: make([]float64, o.Size)}
	o.scorers[0].Set(theta)
	f.logPrior = o.scorers[0].Pull(f.gradient)
	floats.Scale(o.weight, f.gradient)
	floats.Add(f.gradient, f.score)
	f.value = f.logLik + o.weight*f.logPrior
	if o.past != nil {
		gap := floats.SubTo(make([]float64, o.Size), o.past.Theta, theta)
		gradient := o.past.Hessian.Times(gap)
		floats.Add(f.gradient, gradient)
		f.value -= floats.Dot(gap, gradient) / 2
	}
	return f
}

// lineSearch searches along direction for a higher point, in at most tries passes.
func (o *optimiser) lineSearch(from point, direction []float64, slope float64, tries int) (point, bool) {
	sc, scratch := o.scorers[0], make([]float64, o.Size)
	length := 1.0
	for passes := 0; passes < tries && length > shortestStep; {
		theta := floats.AddScaledTo(make([]float64, o.Size), from.theta, length, direction)
		if !sc.Set(theta) || !(sc.Pull(scratch) > from.logPrior-towardSingular*math.Sqrt(o.PriorWeight)) {
			length /= 2
			continue
		}
		to := o.evaluate(theta)
		passes++
		end := floats.Dot(direction, to.gradient)
		gain := to.value - from.value
		if math.IsNaN(gain) {
			gain = length * (slope + end) / 2
		}
		if gain > 0 && sym.Finite(end) {
			return to, true
		}
		shorter := shortestCut
		if end < slope {
			shorter = min(max(slope/(slope-end), shortestCut), longestCut)
		}
		length *= shorter
	}
	return from, false
}

// quasiNewton is the two-loop recursion of limited-memory BFGS.
func quasiNewton(start *sym.Factor, secants []secant, gradient []float64) []float64 {
	q := slices.Clone(gradient)
	shares := make([]float64, len(secants))
	for i, s := range slices.Backward(secants) {
		shares[i] = floats.Dot(s.step, q) / floats.Dot(s.step, s.change)
		floats.AddScaled(q, -shares[i], s.change)
	}
	q = start.Solve(q)
	for i, s := range secants {
		floats.AddScaled(q, shares[i]-floats.Dot(s.change, q)/floats.Dot(s.step, s.change), s.step)
	}
	return q
}
