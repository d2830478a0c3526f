package orthant

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Sample fills z, whose length is a multiple of d, with independent draws, one
// after another, and gives up after limit proposals. It takes one number from
// src and gives each proposal its own stream, so nearby problems get nearby
// draws from equal sources.
//
// If it accepts none, z begins with the proposal that came closest. That lies
// in the region, but is not an exact draw.
func (t *Sampler) Sample(z []float64, limit int, src *rng.Source) (accepted, proposals int) {
	key, d := src.Uint64(), t.d
	closest, highest := uint64(0), math.Inf(-1)
	for ; (accepted+1)*d <= len(z) && proposals < limit; proposals++ {
		own := rng.Key(key, uint64(proposals))
		logRatio, ok := t.propose(z[accepted*d:][:d], own, accepted > 0)
		if ok {
			accepted++
		} else if logRatio > highest {
			closest, highest = own, logRatio
		}
	}
	if accepted == 0 && len(z) >= d {
		t.propose(z[:d], closest, false)
	}
	return accepted, proposals
}

// propose writes one proposal and returns the log of its chance of acceptance.
// That only falls from one variable to the next, so a hasty proposal stops
// once it is lost.
func (t *Sampler) propose(z []float64, key uint64, hasty bool) (logRatio float64, accept bool) {
	src := rng.New(key)
	threshold, giveUp := math.Log(src.Float64()), math.Inf(-1)
	if hasty {
		giveUp = threshold
	}
	for k := range t.uniforms {
		t.uniforms[k] = src.Float64()
	}
	logRatio = t.transform(z, giveUp)
	return logRatio, logRatio >= threshold
}

// transform turns the uniforms into a proposal, and returns the log of its
// weight over the bound, or something below giveUp.
func (t *Sampler) transform(z []float64, giveUp float64) (logRatio float64) {
	p := &t.best
	for k, a := range p.a {
		limit := t.u[k] - floats.Dot(t.c[k*t.d:][:k], t.x[:k]) - p.shift[k]
		if a > -8 {
			logRatio += normal.LogCDF(limit) - p.logCDF[k] - p.slope[k]*(limit-a)
		} else {
			logRatio += normal.LogRatio(a, limit-a) - p.slope[k]*(limit-a)
		}
		if logRatio < giveUp {
			break
		}
		x, gap := normal.Below(limit, t.uniforms[k])
		t.x[k], z[t.order[k]] = p.shift[k]+x, -t.sd[k]*gap
	}
	return logRatio
}

// lattice holds the steps of a Kronecker sequence, which are the fractional
// parts of the primes' square roots, as fractions of 2⁶⁴.
var lattice = func() (steps [64]uint64) {
	for n, k := int64(2), 0; k < len(steps); n++ {
		if big.NewInt(n).ProbablyPrime(0) {
			_, fraction := math.Modf(math.Sqrt(float64(n)))
			steps[k] = uint64(fraction * 0x1p64)
			k++
		}
	}
	return steps
}()

// logProb averages the weights of fixed, antithetic, quasi-random proposals.
// This is the GHK simulator, ordered and tilted.
func (t *Sampler) logProb(pairs uint64) float64 {
	sum := math.Inf(-1)
	for i := range pairs {
		for k := range t.uniforms {
			point := rng.Key(0, uint64(k)) + i*lattice[k%len(lattice)]
			t.uniforms[k] = (float64(point>>12) + 0.5) * 0x1p-52
		}
		t.uniforms[0] = (float64(i) + 0.5) / float64(2*pairs)
		sum = normal.LogAdd(sum, min(0, t.transform(t.at, math.Inf(-1))))
		for k, u := range t.uniforms {
			t.uniforms[k] = 1 - u
		}
		sum = normal.LogAdd(sum, min(0, t.transform(t.at, math.Inf(-1))))
	}
	return t.best.bound + sum - math.Log(float64(2*pairs))
}
