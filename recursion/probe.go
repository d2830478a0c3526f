package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// probe is an event chosen to have its Hessian measured.
type probe struct {
	event *model.Event
	// chance is the probability with which it was chosen.
	chance float64
	key    uint64
	exact  bool
}

// weight is the probe's weight in matrix h of curvature.Probed. Its error is
// that of sampling, and for a simulated score that of the differences too,
// which may be as large as the probe itself.
func (p *probe) weight(h int) float64 {
	if h == 0 {
		return 1 / p.chance
	}
	signed := (float64(p.key>>h&1)*2 - 1) / p.chance
	if p.exact {
		return signed * math.Sqrt(1-p.chance)
	}
	return signed
}

// chance is the probability with which an event is sampled, at the given mean
// rate. length is its score's squared length for each parameter, about 1 on
// average. Events with long scores carry most of the curvature, and are favoured.
func chance(rate, length float64) float64 { return min(1, rate*(0.5+0.5*length)) }

// prober measures Hessians at theta along the whitened directions of metric.
type prober struct {
	theta  []float64
	metric *sym.Factor
	// reach is the step, in the metric, for a simulated score. Its noise jumps
	// wherever a proposal's fate changes, so the step must be long.
	reach  float64
	probes []probe
	origin [mostWeights][]float64 // the weighted sums of the exact scores at theta
	g, at  []float64
}

const exactReach = 0.005

func newProber(size int) *prober {
	p := &prober{g: make([]float64, size), at: make([]float64, size)}
	for i := range p.origin {
		p.origin[i] = make([]float64, size)
	}
	return p
}

// begin finds out which probes have exact scores, and takes those at theta.
func (p *prober) begin(sc *model.Scorer) {
	for _, sum := range p.origin {
		clear(sum)
	}
	sc.Set(p.theta)
	for i := range p.probes {
		b := &p.probes[i]
		if _, b.exact = sc.Exact(p.g, p.theta, b.event); b.exact {
			for h, sum := range p.origin {
				floats.AddScaled(sum, b.weight(h), p.g)
			}
		}
	}
}

// fork returns a prober that another goroutine may use after begin.
func (p *prober) fork() *prober {
	other := *p
	other.g, other.at = slices.Clone(p.g), slices.Clone(p.at)
	return &other
}

// measure adds the negative Hessian times direction k to row k of slopes.
func (p *prober) measure(sc *model.Scorer, k int, slopes matrices) {
	direction := p.metric.Whiten.Row(k)
	if direction[k] == 0 {
		return
	}
	move := func(step float64) bool { return sc.Set(floats.AddScaledTo(p.at, p.theta, step, direction)) }
	add := func(exact bool, step float64) {
		for _, b := range p.probes {
			if b.exact != exact {
				continue
			}
			if exact {
				sc.Exact(p.g, p.at, b.event)
			} else {
				sc.Score(p.g, p.at, b.event, b.key)
			}
			if !finite(floats.Sum(p.g)) {
				continue
			}
			for h, sum := range slopes {
				floats.AddScaled(sum.Row(k), -b.weight(h)/step, p.g)
			}
		}
	}
	if slices.ContainsFunc(p.probes, func(b probe) bool { return b.exact }) {
		step := exactReach
		for step > 1e-12 && !move(step) {
			step /= 4
		}
		if step > 1e-12 {
			add(true, step)
			for h, sum := range slopes {
				floats.AddScaled(sum.Row(k), 1/step, p.origin[h])
			}
		}
	}
	if slices.ContainsFunc(p.probes, func(b probe) bool { return !b.exact }) {
		step := p.reach
		for step > 1e-12 && (!move(2*step) || !move(-2*step)) {
			step /= 2
		}
		for _, signed := range [2]float64{step, -step} {
			if move(signed) {
				add(false, 2*signed)
			}
		}
	}
}
