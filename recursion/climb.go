package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// climber maximises a sample's log-likelihood plus a prior: the pull toward
// independent errors, and what earlier stages of the stream have learned.
//
// It takes limited-memory BFGS steps from the scores' outer product. Every pass
// reuses the same random numbers, so the simulated score is nearly a smooth
// function, and its values at the two ends of a step say whether the step gained.
type climber struct {
	*sample
	key  uint64
	pull float64
	past *summary // or nil
	// floor is added to the curvature. Without it, the outer product vanishes
	// faster than the score under separation, and steps explode.
	floor sym.Matrix
}

// foothold is a point and what a pass found there.
type foothold struct {
	theta    []float64
	totals             // of the sample alone
	gradient []float64 // the prior's included
	value    float64   // likewise; NaN unless exact
	pulled   float64   // the pull's value
}

type secant struct{ step, change []float64 }

// climb goes uphill from theta until twice the gain still expected is under
// tolerance, and reports whether it got there.
func (c *climber) climb(theta []float64, tolerance float64, iterations int) (foothold, bool) {
	const memory = 8
	here := c.evaluate(theta)
	var secants []secant
	// Far from the top the covariance's curvature means little, so it is held
	// back in proportion to the gain that remains.
	damping, before := float64(len(c.events))/10, math.Inf(1)
	for range iterations {
		curvature := here.outer.Plus(1, c.floor)
		curvature.Add(c.pull+damping, c.pullCurvature(c.scorers[0], here.theta))
		if c.past != nil {
			curvature.Add(1, c.past.Bread)
		}
		factor := sym.Factorize(curvature)
		direction := quasiNewton(factor, secants, here.gradient)
		slope := floats.Dot(direction, here.gradient)
		plain := floats.Dot(factor.Solve(here.gradient), here.gradient)
		if max(slope, plain) < tolerance {
			if damping < tolerance {
				return here, true
			}
			damping = 0
			continue
		}
		// A simulated gradient this small may be all noise, if steps no longer shrink it.
		noisy, tries := math.IsNaN(here.value) && plain < 0.3*float64(c.size), 6
		if noisy {
			if tries = 1; plain > 0.6*before {
				return here, true
			}
		}
		if damping < 4*tolerance {
			before = plain
		}
		next, ok := c.advance(here, direction, slope, tries)
		if !ok {
			if secants == nil || noisy {
				// No step gains: what is left of the gradient is simulation noise, unless it is large.
				return here, plain < 10*tolerance+float64(c.size)
			}
			secants = nil
			continue
		}
		s := secant{floats.SubTo(direction, next.theta, here.theta), floats.SubTo(make([]float64, c.size), here.gradient, next.gradient)}
		if floats.Dot(s.step, s.change) > 1e-3*curvature.Form(s.step) {
			secants = append(secants[max(0, len(secants)-memory+1):], s)
		}
		here, damping = next, min(damping, slope/4)
	}
	return here, false
}

func (c *climber) evaluate(theta []float64) foothold {
	f := foothold{theta: theta, totals: c.pass(theta, c.key, nil), gradient: make([]float64, c.size)}
	c.scorers[0].Set(theta)
	f.pulled = c.scorers[0].Pull(f.gradient)
	floats.Scale(c.pull, f.gradient)
	floats.Add(f.gradient, f.score)
	f.value = f.logLik + c.pull*f.pulled
	if c.past != nil {
		gap := floats.SubTo(make([]float64, c.size), c.past.Theta, theta)
		force := c.past.Bread.Times(gap)
		floats.Add(f.gradient, force)
		f.value -= floats.Dot(gap, force) / 2
	}
	return f
}

// advance searches along direction for a higher point, in at most tries passes.
func (c *climber) advance(from foothold, direction []float64, slope float64, tries int) (foothold, bool) {
	sc, scratch := c.scorers[0], make([]float64, c.size)
	length := 1.0
	for passes := 0; passes < tries && length > 1e-12; {
		theta := floats.AddScaledTo(make([]float64, c.size), from.theta, length, direction)
		// One step may go only part of the way to a singular covariance.
		if !sc.Set(theta) || !(sc.Pull(scratch) > from.pulled-0.5*math.Sqrt(c.shape.pull)) {
			length /= 2
			continue
		}
		to := c.evaluate(theta)
		passes++
		end := floats.Dot(direction, to.gradient)
		gain := to.value - from.value
		if math.IsNaN(gain) {
			gain = length * (slope + end) / 2
		}
		if gain > 0 && finite(end) {
			return to, true
		}
		shorter := 0.1
		if end < slope {
			shorter = min(max(slope/(slope-end), 0.1), 0.5)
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

func finite(x float64) bool { return x-x == 0 }
