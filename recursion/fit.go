package recursion

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// fitted is what a fit knows beyond its summary. Each matrix is a variance of
// the total score, and the first three add up to the summary's Meat.
type fitted struct {
	Sampling sym.Matrix `msgpack:"sampling"`
	// Within is the algorithm's noise from simulating the scores, and Between
	// its noise from resampling the events.
	Within    sym.Matrix  `msgpack:"within"`
	Between   sym.Matrix  `msgpack:"between"`
	Clustered *sym.Matrix `msgpack:"clustered"`
	LogLik    float64     `msgpack:"loglik"`
	Free      int         `msgpack:"free"` // the parameters identified
	Draws     int         `msgpack:"draws"`
	Passes    int         `msgpack:"passes"`
	// Weak is true when the pull had to be kept, or some direction has no curvature.
	Weak bool `msgpack:"weak"`
	// Stalled is true when the estimate is clearly short of the maximum.
	Stalled bool `msgpack:"stalled"`
}

func (f *fitted) criteria(events int64) (aic, bic *float64) {
	k := float64(f.Free)
	return number(2*k - 2*f.LogLik), number(k*math.Log(float64(events)) - 2*f.LogLik)
}

// Fit estimates m from a fixed sample, in many passes. clusters is nil, or
// gives each event's cluster for clustered errors. The estimator's Final is the
// fit's report, to which Reject still adds. It can be saved, and can go on as a
// stream, by the default method. Events that Fit itself rejects are passed to
// rejected, if it is not nil.
func Fit(m *model.Model, events []model.Event, clusters []int, o Options, rejected func(index int, r *model.Rejection)) (*Estimator, error) {
	if clusters != nil && len(clusters) != len(events) {
		return nil, fmt.Errorf("there are %d clusters for %d events; give one for each event", len(clusters), len(events))
	}
	e, err := New(m, o)
	if err != nil {
		return nil, err
	}
	if rejected == nil {
		rejected = func(int, *model.Rejection) {}
	}
	var indices []int
	for i := range events {
		if r, bad := errors.AsType[*model.Rejection](m.Check(&events[i])); bad {
			e.Reject(r.Reason)
			rejected(i, r)
			continue
		}
		e.buffer, indices = append(e.buffer, events[i]), append(indices, i)
	}
	e.Events = int64(len(e.buffer))
	e.screenBuffer(func(k int, r *model.Rejection) {
		rejected(indices[k], r)
		indices[k] = -1
	})
	if len(e.buffer) < 2 {
		return nil, fmt.Errorf("a fit needs at least 2 usable events, and has %d of %d", len(e.buffer), len(events))
	}
	var kept []int
	for _, i := range indices {
		if i >= 0 && clusters != nil {
			kept = append(kept, clusters[i])
		}
	}
	if kept != nil && slices.Min(kept) == slices.Max(kept) {
		return nil, errors.New("all the events are in one cluster; cluster by a column with many values, such as the respondent")
	}
	return e, e.fitBuffer(kept)
}

// fitter is one fit in progress.
type fitter struct {
	*sample
	key      uint64
	clusters []int
	// exactable is true when the family has exact scores for all the events.
	exactable bool
	theta     []float64
	separated []int
	// rough is a rough curvature at theta, without the pull's.
	rough sym.Matrix
	// kept is the weight of the pull that remains in the estimate.
	kept   float64
	result fitted
}

// fitBuffer fits the held events, makes the result the past, and releases them.
func (e *Estimator) fitBuffer(clusters []int) error {
	key := rng.Key(e.Seed, fitStream)
	// In a random order, the events' scores make a valid bridge for a stream that follows.
	f := &fitter{key: key, sample: newSample(e.shape, shuffled(e.buffer, len(e.buffer), key), e.options, e.model.NewScorer)}
	for _, i := range permutation(len(clusters), key) {
		f.clusters = append(f.clusters, clusters[i])
	}
	e.buffer = nil
	f.result.Within, f.result.Between = e.matrix(), e.matrix()
	sc, start := f.scorers[0], f.scorers[0].Start(f.events)
	fullest := slices.MinFunc(f.events, func(a, b model.Event) int { return bits.OnesCount64(a.Absent) - bits.OnesCount64(b.Absent) })
	sc.Set(start)
	_, f.exactable = sc.Exact(make([]float64, e.size), start, &fullest)

	if e.Method == Paper {
		effort, err := f.maximiseAsPublished(e.options)
		if err != nil {
			return err
		}
		e.Effort.add(effort)
		e.Paper = nil
	} else {
		f.maximise()
		e.Effort.add(f.takeEffort())
	}
	e.Past, e.Fit = f.conclude(e.Method), &f.result
	if e.Method == Paper && f.result.Stalled && !(f.result.LogLik > f.logLik(start)) {
		return errDiverged
	}
	for i := range f.events {
		e.Guard.admit(&f.events[i])
		e.observe(f.theta, &f.events[i])
	}
	f.meter.set(1)
	return nil
}

// maximise is the default method. It climbs with the pull, and then removes
// the pull and its own noise by Newton steps on fresh, longer simulations.
func (f *fitter) maximise() {
	f.setDraws(f.draws())
	f.meter.phase(0.4)
	a := f.approach(nil, f.key)
	f.theta, f.separated, f.rough = a.top.theta, a.separated, a.top.outer
	f.meter.phase(0.7)
	pull := f.pullCurvature(f.scorers[0], f.theta).Scaled(f.pull)
	plan := surveyPlan{rough: a.rough(pull), key: rng.Key(f.key, 1), repeats: max(4000, 20*f.size), probes: f.affordable(8000)}
	if f.exactable {
		// The few improbable events would carry most of the simulation noise.
		lengths := f.lengths(f.theta, plan.rough, a.key)
		for _, length := range lengths {
			f.precise = append(f.precise, length > 10*float64(f.size))
		}
		if f.dominated(f.theta, lengths) {
			plan.probes = f.affordable(100_000)
		}
	}
	v := f.survey(f.theta, plan)
	noise := v.curvature.Noise.Mirrored().Scaled(float64(f.draws())) // of one draw for each event
	f.result.Draws = f.draws()

	if !f.fragile(v, pull) && a.separated == nil && f.polish(v.curvature.assess(f.matrix(), nil, v.trust).bread, noise) {
		return
	}
	// The maximum is on or near the boundary, where simulated scores are at
	// their noisiest and Newton's steps overshoot.
	converged := true
	if f.exactable {
		f.exact = true
		for _, a.pull = range []float64{0.3, 0.08} {
			a.top, converged = a.climb(a.top.theta, 0.003, 150)
		}
	} else {
		f.result.Draws, f.result.Weak = 4*f.draws(), a.separated == nil
		f.setDraws(f.result.Draws)
		a.top, converged = a.climb(a.top.theta, 0.05+0.005*float64(f.size), 30)
		f.result.Within = noise.Scaled(1 / float64(f.result.Draws))
	}
	f.theta, f.kept, f.rough, f.result.Stalled = a.top.theta, a.pull, a.top.outer, !converged && !a.converged
}

// affordable is the number of events that can be probed with the given number
// of scores. It is 0 if they would be too few to tell anything.
func (f *fitter) affordable(scores int) int {
	each := 2 * f.size
	if f.exactable {
		each = f.size
	}
	if n := scores / each; !f.wide() && (n >= len(f.events) || n >= max(200, 2*f.size)) {
		return n
	}
	return 0
}

// fragile reports whether the covariance is weakly identified at theta.
func (f *fitter) fragile(v survey, pull sym.Matrix) bool {
	a := v.curvature.assess(pull, f.separated, v.trust)
	s := &summary{Theta: f.theta, Safe: f.theta, Bread: a.bread, Meat: a.bread, Pull: pull, Noise: a.worstNoise}
	fragility, _ := newEstimate(f.shape, s, f.scorers[0], 0, nil).fragility()
	return fragility != sound
}

// polish takes Newton steps, each on enough draws to make its noise small
// beside the sampling error, until one is short. It reports whether one was.
func (f *fitter) polish(bread, noise sym.Matrix) bool {
	// noiseShare is the algorithm's largest share of a standard error, in any direction.
	const noiseShare, mostDraws, drawsPerPass = 0.02, 1 << 14, 256
	factor, theta := sym.Factorize(bread), f.theta
	worst := sym.Eigen(sym.Sandwich(factor.Whiten, noise)).Largest()
	wanted := min(max(worst/(noiseShare*noiseShare), float64(f.draws())), mostDraws)
	draws := math.Sqrt(wanted * float64(f.draws()))
	for round := range uint64(12) {
		passes := int(math.Ceil(draws / drawsPerPass))
		each := 16 * int(math.Ceil(draws/float64(16*passes)))
		f.setDraws(each)
		score := make([]float64, f.size)
		for pass := range uint64(passes) {
			floats.AddScaled(score, 1/float64(passes), f.pass(theta, rng.Key(f.key, (2+round)<<32+pass), nil).score)
		}
		step := factor.Solve(score)
		length := math.Sqrt(floats.Dot(step, score)) // in standard errors
		if theta = floats.AddTo(step, theta, step); !(length < 4*math.Sqrt(float64(f.size))) || !f.scorers[0].Set(theta) {
			return false
		}
		// The rough Hessian leaves a fraction of each step undone.
		if short := 0.1 + 2*math.Sqrt(float64(f.size)*worst/draws); length < short && draws == wanted {
			f.theta, f.result.Draws = theta, each
			f.result.Within = noise.Scaled(1 / float64(passes*each))
			return true
		} else if length < 0.5+short {
			draws = wanted
		}
	}
	return false
}
