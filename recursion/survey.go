package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// survey is a pass that also measures the curvature and the simulation noise.
type survey struct {
	totals
	curvature curvature
	trust     trust
	// blocks holds the sum of the scores of each run of blockLength events.
	blocks [][]float64
}

// surveyPlan says how much to measure.
type surveyPlan struct {
	// rough is a rough total curvature, which gives lengths and directions.
	rough sym.Matrix
	// probes and repeats are about how many events to probe, and to score twice.
	probes, repeats int
	key             uint64
	// visit, if not nil, sees each score and its squared length. It returns true
	// if it has changed the score, which then says nothing about the curvature.
	visit func(i int, g []float64, length float64) bool
}

func (s *sample) survey(theta []float64, plan surveyPlan) survey {
	n := float64(len(s.events))
	metric := sym.Factorize(plan.rough)
	inverse := metric.Inverse().Scaled(n)
	result := survey{blocks: make([][]float64, s.points), trust: sampled}
	for k := range result.blocks {
		result.blocks[k] = make([]float64, s.size)
	}
	probeRate, repeatRate := sampleRate(plan.probes, n), sampleRate(plan.repeats, n)
	var parts [lanes]struct {
		probes  []probe
		noise   sym.Matrix
		scratch []float64
	}
	for lane := range parts {
		parts[lane].noise, parts[lane].scratch = s.matrix(), make([]float64, s.size)
	}
	scoreKey, repeatKey, pickKey := rng.Key(plan.key, 0), rng.Key(plan.key, 1), rng.Key(plan.key, 2)
	block := s.blockLength()
	result.totals = s.pass(theta, scoreKey, func(sc *model.Scorer, lane, i int, g []float64) {
		part := &parts[lane]
		length := inverse.MulVec(part.scratch, g)
		changed := plan.visit != nil && plan.visit(i, g, length)
		if floats.Add(result.blocks[i/block], g); changed {
			return
		}
		pick := rng.New(pickKey + uint64(i))
		if p := chance(repeatRate, length/float64(s.size)); pick.Float64() < p {
			s.score(sc, part.scratch, theta, i, repeatKey)
			floats.Sub(part.scratch, g)
			part.noise.AddOuter(0.5/p, part.scratch)
		}
		if p := chance(probeRate, length/float64(s.size)); pick.Float64() < p {
			part.probes = append(part.probes, probe{event: &s.events[i], chance: p, key: pick.Uint64()})
		}
	})
	result.curvature = curvature{Outer: result.outer, Noise: s.matrix(), Probed: s.newMatrices()}
	p := newProber(s.size)
	p.theta, p.metric, p.reach = theta, metric, 0.7
	for _, part := range parts {
		result.curvature.Noise.Add(1, part.noise)
		p.probes = append(p.probes, part.probes...)
	}
	if plan.probes == 0 {
		result.trust = unprobed
		return result
	}
	if plan.probes >= len(s.events) {
		result.trust = complete
	}
	p.begin(s.scorers[0])
	slopes := s.newMatrices()
	s.parallel(s.size, func(sc *model.Scorer, k int) { p.fork().measure(sc, k, slopes) })
	result.curvature.addSlopes(slopes, metric)
	return result
}

// sampleRate is the rate for chance that picks about want of n events.
func sampleRate(want int, n float64) float64 {
	if float64(want) >= n {
		return 2 // even the shortest score is picked
	}
	return float64(want) / n
}

// lengths returns each score's squared length at theta, in the metric of a total curvature.
func (s *sample) lengths(theta []float64, curvature sym.Matrix, key uint64) []float64 {
	inverse, lengths := sym.Factorize(curvature).Inverse().Scaled(float64(len(s.events))), make([]float64, len(s.events))
	s.pass(theta, key, func(_ *model.Scorer, _, i int, g []float64) { lengths[i] = inverse.Form(g) })
	return lengths
}

// dominated reports whether one event, of those whose squared lengths at theta
// are given, carries so much of the information in some direction that the
// sample is too small to be typical. Less is enough if the model all but rules
// the event out, as there will be worse.
func (s *sample) dominated(theta, lengths []float64) bool {
	i, n, sc := floats.MaxIdx(lengths), float64(len(lengths)), s.scorers[0]
	sc.Set(theta)
	share := lengths[i] / n
	return share > 0.4 || share > 0.05 && !measured(s.model) && sc.LogProb(theta, &s.events[i]) < math.Log(0.01/n)
}

// path returns the path of a survey's events, with θ held still.
func (s *sample) path(theta []float64, v survey) *rsinfer.Path {
	point := append(slices.Clone(theta), make([]float64, s.size)...)
	p := rsinfer.NewPath(point, s.points)
	left := len(s.events)
	for _, sum := range v.blocks {
		n := min(left, s.blockLength())
		if n == 0 {
			break
		}
		floats.ScaleTo(point[s.size:], 1/float64(n), sum)
		p.Add(point, n)
		left -= n
	}
	return p
}
