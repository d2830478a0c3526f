package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
	"github.com/sauss-stream/sauss-stream/internal/numeric/lattice"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Joint scores all of one person's choices together. They are independent given
// the person's tastes, whose departure from the means is δ = Lξ, with Σ = LL′ and
// ξ standard normal. So the score is a mean over the posterior of ξ, which is log-concave.
//
// Let ℓ be the choices' log-likelihood in δ. Near the posterior's mode m its
// gradient is about u − Λ(δ − m). With A = (I + ΛΣ)⁻¹, and for any u, Λ and m that fit Σ,
//
//	s = u + A(∇ℓ − u + Λ(δ − m)),
//	the score for the means is E[s], and twice that for Σ is E[ss′] + A(E[∇²ℓ] + Λ)A′ − AΛ.
//
// The usual forms divide by Σ, or are noisy for a person with many choices. This
// one holds at Σ = 0, and has no noise where ℓ is quadratic.
type Joint struct {
	// Random counts the samplers' work.
	Random Random

	family *mixed
	n      int // the tastes
	tasks  []task
	// record has the tasks' scores at one point, and slope ∇ℓ there. length is its own.
	record, slope []float64
	length        int

	// The quadratic: the mode as ξ and as δ, u, Λ, A, and the factor of ξ's precision I + L′ΛL.
	mode, centre, rise, bend, shrink, precision []float64
	// top is ℓ at the mode.
	top float64

	// Weighted sums over the points: of 1, the record, s, ss′, δ and δ².
	weight                              float64
	total, first, second, means, square []float64

	points               lattice.Points
	xi, delta, own, step []float64
	mean, scratch, work  []float64
}

// NewJoint returns the scorer of a family that came from [WithTastes], which it takes over.
func NewJoint(f Family) *Joint {
	j := &Joint{family: f.(*mixed)}
	j.n = len(j.family.tastes.Terms)
	for _, v := range []*[]float64{&j.slope, &j.mode, &j.centre, &j.rise, &j.first, &j.means, &j.square, &j.xi, &j.delta, &j.own, &j.step} {
		*v = make([]float64, j.n)
	}
	for _, m := range []*[]float64{&j.bend, &j.shrink, &j.precision, &j.second} {
		*m = make([]float64, j.n*j.n)
	}
	return j
}

// Score overwrites dst with the gradient of a person's log-likelihood at a valid theta, and
// returns its value. Both are from importance sampling at about so many points, which key names.
// If they are lost to rounding, the value is −Inf and the gradient 0.
func (j *Joint) Score(dst, theta []float64, events []Event, points int, key uint64) (logLik float64) {
	logLik = j.sample(theta, events, points, key)
	ds := j.family.design
	k := len(ds.Terms)
	clear(dst)
	j.conclude(dst[k:], func(t *task) {
		j.mean = Sized(j.mean, ds.RowsOf(t.event))
		t.toRows(j.mean)
		ds.AddScore(dst, j.mean, t.event)
	})
	for i, term := range j.family.tastes.Terms {
		dst[term] = j.first[i]
	}
	if !sym.Finite(floats.Sum(dst)+logLik) || logLik > 1 {
		clear(dst)
		return math.Inf(-1)
	}
	return logLik
}

// Posterior returns the mean and the standard deviation of each of a person's tastes, given their choices, on the reported scale.
func (j *Joint) Posterior(theta []float64, events []Event, points int, key uint64) (mean, sd []float64) {
	j.sample(theta, events, points, key)
	f := j.family
	scale := f.Natural(make([]float64, len(f.Names())), theta[len(f.design.Terms):])
	for k, term := range f.tastes.Terms {
		departure := j.means[k] / j.weight
		mean, sd = append(mean, (theta[term]+departure)/scale), append(sd, math.Sqrt(max(0, j.square[k]/j.weight-departure*departure))/scale)
	}
	return mean, sd
}

func (j *Joint) sample(theta []float64, events []Event, points int, key uint64) (logLik float64) {
	ds := j.family.design
	j.family.Set(theta[len(ds.Terms):])
	j.begin()
	for i := range events {
		j.mean = Sized(j.mean, ds.RowsOf(&events[i]))
		ds.Mean(j.mean, theta, &events[i])
		j.add(j.mean, &events[i])
	}
	j.findMode(rng.Key(key, 0))
	return j.weigh(points, rng.Key(key, 1))
}

// at returns ℓ at ξ, and leaves δ, the record and the slope there.
func (j *Joint) at(xi []float64, key uint64) float64 {
	for k := range j.delta {
		j.delta[k] = dot(j.family.root[k*j.n:][:k+1], xi)
	}
	return j.evaluate(j.delta, key)
}

// collect adds the point last evaluated to the sums.
func (j *Joint) collect(w float64) {
	if !(w > 0) {
		return
	}
	n := j.n
	j.weight += w
	floats.AddScaled(j.total, w, j.record)
	floats.SubTo(j.step, j.delta, j.centre)
	for k, d := range j.delta {
		j.own[k] = j.slope[k] - j.rise[k] + dot(j.bend[k*n:][:n], j.step)
		j.means[k], j.square[k] = j.means[k]+w*d, j.square[k]+w*d*d
	}
	for k := range n {
		j.step[k] = j.rise[k] + dot(j.shrink[k*n:][:n], j.own)
	}
	for k, s := range j.step {
		j.first[k] += w * s
		addScaled(j.second[k*n:][:n], w*s, j.step)
	}
}

// conclude turns the sums into means, and overwrites dShape. It calls each with every task, whose g is then its mean.
func (j *Joint) conclude(dShape []float64, each func(*task)) {
	f, n := j.family, j.n
	for _, sum := range [...][]float64{j.total, j.first, j.second} {
		floats.Scale(1/j.weight, sum)
	}
	j.curve(f.twice, j.total)
	floats.SubTo(f.twice, j.bend, f.twice)
	j.work = addSandwich(j.second, j.shrink, f.twice, n, j.work)
	for k := range n {
		for l, a := range j.shrink[k*n:][:n] {
			addScaled(j.second[k*n:][:n], -a, j.bend[l*n:])
		}
	}
	f.tastes.gather(dShape, j.second)
	for i := range j.tasks {
		if each(&j.tasks[i]); len(dShape) > f.errors {
			f.addPairs(&j.tasks[i].contrasts)
		}
	}
	f.takeShape(dShape[f.errors:])
}

// weigh collects the points of a lattice, and returns the log-likelihood.
//
// They are logistic in the quadratic's own units. The posterior's tails are no
// heavier than the prior's, which are normal, so the weights are bounded.
func (j *Joint) weigh(points int, key uint64) (logLik float64) {
	// A width of 0.6 suits a normal law, and a skewed one needs more, which many dimensions cannot afford.
	// With 6 tastes and 12 choices, this one left 0.7 of the noise that 0.62 did.
	width := 0.6 + 1/float64(j.n+2)
	floor := j.top - dot(j.mode, j.mode)/2
	// normal sums the weights that the quadratic would have, whose integral is known.
	var normal float64
	for i := range j.points.Reset(points, j.n, key) {
		j.points.At(j.xi, i)
		density := 1.0
		for k, u := range j.xi {
			j.xi[k], density = width*math.Log(u/(1-u)), density*4*u*(1-u)
		}
		normal += math.Exp(-dot(j.xi, j.xi)/2) / density
		cholesky.Backward(j.xi, j.precision)
		floats.Add(j.xi, j.mode)
		height := j.at(j.xi, rng.Key(key, uint64(i))) - dot(j.xi, j.xi)/2 - floor
		j.collect(math.Exp(min(height, highest)) / density)
	}
	if j.weight == 0 { // the posterior is narrower than rounding
		j.at(j.mode, key)
		j.collect(1)
		normal = 1
	}
	for k := range j.n {
		floor -= math.Log(j.precision[k*j.n+k])
	}
	return floor + math.Log(j.weight/normal)
}

// highest bounds a point's log density over the mode's, which only rounding can lift far above 0.
const highest = 30

// scoreByDraws is the unbiased score of one task, from exact draws of the tastes. The tangent
// plane of ℓ at any point lies above ℓ, so a normal law of unit variance is an envelope for ξ.
func (j *Joint) scoreByDraws(dMean, dShape []float64, r *Random) {
	// A draw leaves only the tastes' noise, and most of that cancels.
	draws, key := (r.draws+3)/4, r.src.Uint64()
	top, touch, tilt := j.at(j.mode, key), slices.Clone(j.mode), make([]float64, j.n)
	for k, s := range j.slope {
		addScaled(tilt[:k+1], s, j.family.root[k*j.n:])
	}
	plane, proposals := top-dot(tilt, touch), 0
	for ; int(j.weight) < draws && proposals < max(proposalCap, 10*draws); proposals++ {
		own := rng.New(rng.Key(key, uint64(proposals)))
		for k, mean := range tilt {
			j.xi[k] = mean + own.Normal()
		}
		if own.Float64() < math.Exp(j.at(j.xi, key)-plane-dot(tilt, j.xi)) {
			j.collect(1)
		}
	}
	if r.count(draws, int(j.weight), proposals); j.weight == 0 {
		j.at(touch, key)
		j.collect(1)
	}
	j.conclude(dShape, func(t *task) { t.toRows(dMean) })
	if !sym.Finite(floats.Sum(dMean) + floats.Sum(dShape)) {
		clear(dMean)
		clear(dShape)
		r.effort.NoAccept++
	}
}
