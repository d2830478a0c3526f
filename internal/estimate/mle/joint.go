package mle

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// panel makes a sample one of persons, each scored by the joint likelihood of their
// choices. The sample's Events are then each person's first, and its draws are points of a lattice.
type panel struct {
	choices [][]family.Event
	weights []float64
	joints  map[*model.Scorer]*family.Joint
}

func (p *panel) score(sc *model.Scorer, g, theta []float64, i int, key uint64) float64 {
	logLik := p.joints[sc].Score(g, theta, p.choices[i], sc.Draws, key)
	floats.Scale(p.weights[i], g)
	return p.weights[i] * logLik
}

// byPersons returns s as a sample of persons, given who made each choice, or 0 for a stranger.
// It is nil if somebody's weight varies, so that they have no likelihood.
func (s *Sample) byPersons(who []uint64) (persons *Sample, returned bool) {
	p, place := &panel{joints: map[*model.Scorer]*family.Joint{}}, map[uint64]int{}
	var firsts []model.Event
	for i, e := range s.Events {
		weight := s.Model.Weight(&e) / cmp.Or(e.WeightUnit, 1)
		k, seen := place[who[i]]
		switch {
		case weight == 0:
			continue
		case !seen || who[i] == 0:
			k, place[who[i]] = len(firsts), len(firsts)
			firsts, p.choices, p.weights = append(firsts, e), append(p.choices, nil), append(p.weights, weight)
		case math.Abs(weight/p.weights[k]-1) > sameWeight:
			return nil, false
		default:
			returned = true
		}
		p.choices[k] = append(p.choices[k], family.Event(e))
	}
	for _, sc := range s.scorers {
		p.joints[sc] = s.Traits.Tastes.NewJoint()
	}
	persons = s.With(firsts)
	persons.panel = p
	return persons, returned
}

// asPersons returns the sample of persons to fit, or nil if the events are to be fitted as they are.
func (f *fitter) asPersons(who []uint64) (persons *Sample) {
	if who != nil {
		persons, returned := f.byPersons(who)
		if f.result.Joint = returned && len(persons.Events) >= personsPerParameter*f.Size; f.result.Joint {
			return persons
		}
	}
	// Under independent errors a lattice of tastes reaches a fit's precision far sooner than draws do. For 2,000
	// choices among 40 offers it takes a tenth of the time. Each event then stands for a person.
	if t := f.Traits.Tastes; t == nil || !t.Quick || f.hasExact {
		return nil
	}
	if persons, _ = f.byPersons(make([]uint64, len(f.Events))); len(persons.Events) < 2 {
		return nil
	}
	return persons
}

// startOfTastes returns the maximum with fixed coefficients, and there gives the random ones some variance.
// From none, the search would crawl: one who made many choices then has a huge score for it.
func (f *fitter) startOfTastes() (theta []float64, floor sym.Matrix) {
	spec := f.Model.Spec()
	spec.Random, spec.RandomCovariance, spec.Derived, spec.Tests, spec.Tuning.Start = nil, "", nil, nil, nil
	fixed, err := model.New(spec)
	if err != nil {
		panic("mle: a model does not hold without its random coefficients: " + err.Error())
	}
	options := f.options
	options.Progress = nil
	m := NewSample(problem.New(fixed), f.Events, options).FindMaximum(nil, f.key)
	theta = slices.Concat(m.Theta()[:f.Coefficients], f.scorers[0].Start(f.Events)[f.Coefficients:])
	terms := f.Traits.Tastes.Terms
	for k, term := range terms {
		if information := *m.AtStart.Diag(term) / float64(len(f.Events)); information > 0 {
			theta[f.Coefficients+k] = startingSpread / information
		}
	}
	floats.Scale(math.Sqrt(1+startingSpread*float64(len(terms))), theta[:f.Coefficients])
	floor, f.separated = f.Matrix(), m.Separated
	for _, i := range f.separated {
		*floor.Diag(i) = floorShare * *m.AtStart.Diag(i)
	}
	return theta, floor
}

// fitJointly maximises the likelihood of persons. It searches with few points, and then takes
// Newton's steps with as many as make their noise small beside the sampling error.
func (f *fitter) fitJointly(persons *Sample) *block.Block {
	f.Meter.Phase(0.4)
	theta, floor := f.startOfTastes()
	o := optimiser{Sample: persons, key: rng.Key(f.key, 4), weight: f.PriorWeight, floor: floor}
	f.Sample = persons
	f.setDraws(searchPoints)
	top, _ := o.maximise(theta, looseBase+loosePer*float64(f.Size), looseIterations)
	f.theta, f.outer = top.theta, top.outer

	f.Meter.Phase(0.95)
	points, measuredAt := firstPoints, []float64(nil)
	var observed, noise sym.Matrix // the latter is that of one point
	for round := uint64(0); ; round++ {
		unit := f.PriorCurvature(f.scorers[0], f.theta)
		plan := Plan{Key: rng.Key(f.key, 5+round), ByPerson: f.byPerson}
		plan.Rough = hessian.FromOuter(f.outer, unit.Scaled(f.PriorWeight), f.separated)
		if round > 0 && (measuredAt == nil || math.Sqrt(plan.Rough.Form(floats.SubTo(slices.Clone(f.theta), f.theta, measuredAt))) > staleHessian) {
			measuredAt, observed = f.theta, f.differenced(sym.Factorize(plan.Rough), o.key)
		}
		if round == 0 {
			plan.Repeats = repeatPersons
		}
		scores := f.keepScores(&plan)
		f.setDraws(points)
		v := f.Measure(f.theta, plan)
		if f.outer = v.outer; round == 0 {
			noise = v.Evidence.Noise.Mirrored().Scaled(float64(points))
		} else {
			v.Evidence.Probed[0], v.Evidence.Noise, v.Coverage = observed, noise.Scaled(1/float64(points)), hessian.Complete
		}
		if f.kept == 0 && (f.separated != nil || round > 0 && f.fragile(v, unit.Scaled(f.PriorWeight)) != nil) {
			f.kept = f.PriorWeight
		}
		factor := sym.Factorize(v.Evidence.Estimate(unit.Scaled(f.kept), f.separated, v.Coverage).Matrix)
		length := f.advance(&v, factor)
		if round > 0 && length < staleHessian || round == jointRounds {
			f.result.Draws, f.result.Within, f.result.Stalled = points, v.Evidence.Noise, !(length < 1)
			return f.sumUp(v, unit, scores)
		}
		for share := floats.Dot(factor.Inverse().Data, noise.Data) / float64(f.Size); round == 0 && points < mostPoints; {
			if points *= 2; share/float64(points) < jointNoise*jointNoise {
				break
			}
		}
	}
}

// differenced returns the total negative Hessian, by differences of the score with common random numbers.
func (f *fitter) differenced(metric *sym.Factor, key uint64) sym.Matrix {
	f.setDraws(searchPoints)
	from := f.Inside(f.theta, metric, jointReach)
	base, slopes := f.pass(from, key, nil).score, f.Matrix()
	for k := range f.Size {
		direction, at := metric.Whiten.Row(k), make([]float64, f.Size)
		// Half of the steps go each way, so that their errors partly cancel.
		for step := jointReach * float64(1-2*(k%2)); direction[k] != 0 && math.Abs(step) > shortestStep; step /= -2 {
			if f.scorers[0].Set(floats.AddScaledTo(at, from, step, direction)) {
				floats.Scale(1/step, floats.SubTo(slopes.Row(k), base, f.pass(at, key, nil).score))
				break
			}
		}
	}
	observed := sym.Mul(metric.Lower, slopes)
	observed.Symmetrize()
	return observed
}
