package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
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
	damping, last, stalls := float64(len(o.Events))/dampingShare, math.Inf(1), 0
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
		// A simulated gradient that steps no longer shrink may be all noise. But the search may also be on a long ridge.
		if math.IsNaN(here.value) && plain < noisiestPer*float64(o.Size) && plain > noisyProgress*last {
			if stalls++; stalls%stallsPerLook == 1 && plain < noiseMargin*o.noiseAt(here, factor) {
				return here, true
			}
		}
		last = plain
		if !o.isSafe(here, direction) {
			direction = o.restrained(here, curvature, secants)
			slope = floats.Dot(direction, here.gradient)
		}
		next, ok := o.lineSearch(here, direction, slope)
		if !ok {
			if secants == nil {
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

// noiseAt is the squared length of the simulation's noise in a point's gradient, from scoring some events twice.
func (o *optimiser) noiseAt(p point, metric *sym.Factor) float64 {
	n := len(o.Events)
	some := o.With(o.Events[:min(n, max(warmUpEvents, n/warmUpShare))])
	gap := some.pass(p.theta, rng.Key(o.key, uint64(o.passes)), nil).score
	floats.Sub(gap, some.pass(p.theta, o.key, nil).score)
	return floats.Dot(gap, metric.Solve(gap)) / 2 * float64(n) / float64(len(some.Events))
}

// isSafe reports whether a step goes only part of the way to a singular covariance.
func (o *optimiser) isSafe(from point, step []float64) bool {
	sc, theta := o.scorers[0], floats.AddTo(slices.Clone(step), from.theta, step)
	return sc.Set(theta) && sc.Pull(theta) > from.logPrior-towardSingular*math.Sqrt(o.PriorWeight)
}

// restrained is the step with as much of the prior's curvature added as makes it safe, after
// Levenberg and Marquardt. That holds back only the part toward the boundary. A step that was
// merely shortened would hardly move the other parameters, and the search would crawl.
func (o *optimiser) restrained(from point, curvature sym.Matrix, secants []secant) (step []float64) {
	unit := o.PriorCurvature(o.scorers[0], from.theta)
	for weight := o.PriorWeight; step == nil || weight < float64(len(o.Events)) && !o.isSafe(from, step); weight *= 2 {
		factor, stiffer := sym.Factorize(curvature.Plus(weight, unit)), make([]secant, len(secants))
		for i, s := range secants {
			stiffer[i] = secant{s.step, floats.AddScaledTo(slices.Clone(s.change), s.change, weight, unit.Times(s.step))}
		}
		step = o.Step(from.theta, from.gradient, func(x []float64) []float64 { return quasiNewton(factor, stiffer, x) })
	}
	return step
}

// lineSearch searches along direction for a higher point.
func (o *optimiser) lineSearch(from point, direction []float64, slope float64) (point, bool) {
	length := 1.0
	for passes := 0; passes < linePasses && length > shortestStep; {
		step := floats.ScaleTo(make([]float64, o.Size), length, direction)
		if !o.isSafe(from, step) {
			length /= 2
			continue
		}
		to := o.evaluate(floats.AddTo(step, from.theta, step))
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
