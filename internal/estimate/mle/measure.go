package mle

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Measurement is a pass that also gathers evidence on the Hessian and the simulation noise.
type Measurement struct {
	totals
	Evidence hessian.Evidence
	Coverage hessian.Coverage
	// Persons is nil unless the plan asks for it.
	Persons *persons.Tally
	// batches holds the sum of the scores of each run of batchLength events.
	batches [][]float64
}

// Plan says how much to measure.
type Plan struct {
	// Rough is a rough total curvature, which gives lengths and directions.
	Rough sym.Matrix
	// Probes and Repeats are about how many events to probe, and to score twice.
	Probes, Repeats int
	Key             uint64
	// ByPerson asks for the scores' sums by person.
	ByPerson bool
	// Visit, if not nil, sees each score and its squared length. It returns true
	// if it has changed the score, which then says nothing about the curvature.
	Visit func(i int, g []float64, length float64) bool
}

// Measure scores every event at theta, which must be valid.
func (s *Sample) Measure(theta []float64, plan Plan) Measurement {
	n := float64(len(s.Events))
	metric := sym.Factorize(plan.Rough)
	inverse := metric.Inverse().Scaled(n)
	result := Measurement{batches: make([][]float64, s.Points), Coverage: hessian.Sampled}
	for k := range result.batches {
		result.batches[k] = make([]float64, s.Size)
	}
	probeRate, repeatRate := sampleRate(plan.Probes, n), sampleRate(plan.Repeats, n)
	var found [parts]struct {
		probes  []hessian.Probe
		noise   sym.Matrix
		scratch []float64
		persons *persons.Tally
	}
	for k := range found {
		found[k].noise, found[k].scratch = s.Matrix(), make([]float64, s.Size)
		if plan.ByPerson {
			found[k].persons = persons.NewTally(s.Matrix())
		}
	}
	scoreKey, repeatKey, pickKey := rng.Key(plan.Key, 0), rng.Key(plan.Key, 1), rng.Key(plan.Key, 2)
	batch := s.batchLength()
	result.totals = s.pass(theta, scoreKey, func(sc *model.Scorer, k, i int, g []float64) {
		part := &found[k]
		length := inverse.MulVec(part.scratch, g)
		changed := plan.Visit != nil && plan.Visit(i, g, length)
		if plan.ByPerson {
			part.persons.Add(persons.Bucket(s.Events[i].Person, pickKey+uint64(i)), 1, g, int64(len(s.Events)))
		}
		if floats.Add(result.batches[i/batch], g); changed {
			return
		}
		pick := rng.New(pickKey + uint64(i))
		if p := hessian.Chance(repeatRate, length/float64(s.Size)); pick.Float64() < p {
			s.score(sc, part.scratch, theta, i, repeatKey)
			floats.Sub(part.scratch, g)
			part.noise.AddOuter(0.5/p, part.scratch) // a difference has twice the variance
		}
		if p := hessian.Chance(probeRate, length/float64(s.Size)); pick.Float64() < p {
			part.probes = append(part.probes, hessian.Probe{Event: &s.Events[i], Chance: p, Key: pick.Uint64()})
		}
	})
	result.Evidence = hessian.Evidence{Outer: result.outer, Noise: s.Matrix(), Probed: hessian.NewSums(s.Problem)}
	p := hessian.NewProber(s.Problem)
	p.Theta, p.Metric, p.Reach = theta, metric, hessian.Reach
	if plan.ByPerson {
		result.Persons = persons.NewTally(s.Matrix())
	}
	for _, part := range found {
		if plan.ByPerson {
			result.Persons.Append(part.persons)
		}
		result.Evidence.Noise.Add(1, part.noise)
		p.Probes = append(p.Probes, part.probes...)
	}
	if plan.Probes == 0 {
		result.Coverage = hessian.Unprobed
		return result
	}
	if plan.Probes >= len(s.Events) {
		result.Coverage = hessian.Complete
	}
	result.Evidence.AddSlopes(s.probe(p), metric)
	return result
}

// probe measures the coefficients' directions in parts of the probes, and the others one by one.
func (s *Sample) probe(p *hessian.Prober) hessian.Sums {
	p.Begin(s.scorers[0])
	slopes, n := hessian.NewSums(s.Problem), len(p.Probes)
	var sums [parts]hessian.Sums
	s.parallel(parts+s.Size-s.Coefficients, func(sc *model.Scorer, k int) {
		if k >= parts {
			p.Fork().MeasureShape(sc, s.Coefficients+k-parts, slopes)
			return
		}
		sums[k] = hessian.NewSums(s.Problem)
		p.Fork().MeasureCoefficients(sc, k*n/parts, (k+1)*n/parts, sums[k])
	})
	for _, part := range sums {
		for h, sum := range part {
			slopes[h].Add(1, sum)
		}
	}
	return slopes
}

// sampleRate is the rate for hessian.Chance that picks about want of n events.
func sampleRate(want int, n float64) float64 {
	if float64(want) >= n {
		return 2 // even the shortest score is picked
	}
	return float64(want) / n
}

// lengths returns each score's squared length at theta, in the metric of a total curvature.
func (s *Sample) lengths(theta []float64, curvature sym.Matrix, key uint64) []float64 {
	inverse, lengths := sym.Factorize(curvature).Inverse().Scaled(float64(len(s.Events))), make([]float64, len(s.Events))
	s.pass(theta, key, func(_ *model.Scorer, _, i int, g []float64) { lengths[i] = inverse.Form(g) })
	return lengths
}

// Dominated reports whether one event, of those whose squared lengths at theta
// are given, carries so much of the information in some direction that the
// sample is too small to be typical.
func (s *Sample) Dominated(theta, lengths []float64) bool {
	i, n, sc := floats.MaxIdx(lengths), float64(len(lengths)), s.scorers[0]
	sc.Set(theta)
	share := lengths[i] / n
	return share > dominantShare || share > surprisingShare && !s.Traits.Measured && sc.LogProb(theta, &s.Events[i]) < math.Log(surprising/n)
}

// Path returns the path of the measured events, with θ held still.
func (s *Sample) Path(theta []float64, v Measurement) *rsinfer.Path {
	entry := append(slices.Clone(theta), make([]float64, s.Size)...)
	p := rsinfer.NewPath(entry, s.Points)
	left := len(s.Events)
	for _, sum := range v.batches {
		n := min(left, s.batchLength())
		if n == 0 {
			break
		}
		floats.ScaleTo(entry[s.Size:], 1/float64(n), sum)
		p.Add(entry, n)
		left -= n
	}
	return p
}
