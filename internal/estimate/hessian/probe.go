package hessian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Probe is an event chosen to have its Hessian measured.
type Probe struct {
	Event *model.Event
	// Chance is the probability with which it was chosen.
	Chance float64
	// Key names its random numbers, and gives its signs.
	Key   uint64
	exact bool
}

// weight is the probe's weight in matrix h of its Sums. Its error is
// that of sampling, and for a simulated score that of the differences too,
// which may be as large as the probe itself.
func (p *Probe) weight(h int) float64 {
	if h == 0 {
		return 1 / p.Chance
	}
	signed := (float64(p.Key>>h&1)*2 - 1) / p.Chance
	if p.exact {
		return signed * math.Sqrt(1-p.Chance)
	}
	return signed
}

// Chance is the probability with which an event is sampled, at the given mean
// rate. length is its score's squared length for each parameter, about 1 on
// average. Events with long scores carry most of the curvature, and are favoured.
func Chance(rate, length float64) float64 { return min(1, rate*(evenShare+(1-evenShare)*length)) }

// Prober measures Hessians at Theta along the whitened directions of Metric.
type Prober struct {
	Theta  []float64
	Metric *sym.Factor
	// Reach is the step, in the metric, for a simulated score.
	Reach  float64
	Probes []Probe

	problem *problem.Problem
	origin  [mostWeights][]float64 // the weighted sums of the exact scores at Theta
	g, at   []float64
}

// NewProber returns a prober whose exported fields are yet to be set.
func NewProber(of *problem.Problem) *Prober {
	size := of.Size
	p := &Prober{problem: of, g: make([]float64, size), at: make([]float64, size)}
	for i := range p.origin {
		p.origin[i] = make([]float64, size)
	}
	return p
}

// Begin finds out which probes have exact scores, and takes those at Theta.
// It moves Theta off a bound on the random coefficients, as far as the steps need.
func (p *Prober) Begin(sc *model.Scorer) {
	p.Theta = p.problem.Inside(p.Theta, p.Metric, exactReach)
	if p.takeOrigin(sc); p.problem.Traits.Tastes != nil && p.anySimulated() {
		p.Theta = p.problem.Inside(p.Theta, p.Metric, p.Reach)
		p.takeOrigin(sc)
	}
}

func (p *Prober) anySimulated() bool {
	return slices.ContainsFunc(p.Probes, func(b Probe) bool { return !b.exact })
}

func (p *Prober) takeOrigin(sc *model.Scorer) {
	for _, sum := range p.origin {
		clear(sum)
	}
	sc.Set(p.Theta)
	for i := range p.Probes {
		b := &p.Probes[i]
		if _, b.exact = sc.Exact(p.g, p.Theta, b.Event); b.exact {
			for h, sum := range p.origin {
				floats.AddScaled(sum, b.weight(h), p.g)
			}
		}
	}
}

// Fork returns a prober that another goroutine may use after Begin.
func (p *Prober) Fork() *Prober {
	other := *p
	other.g, other.at = slices.Clone(p.g), slices.Clone(p.at)
	return &other
}

// Measure adds the negative Hessian times direction k to row k of slopes.
func (p *Prober) Measure(sc *model.Scorer, k int, slopes Sums) {
	direction := p.Metric.Whiten.Row(k)
	if direction[k] == 0 {
		return
	}
	move := func(step float64) bool { return sc.Set(floats.AddScaledTo(p.at, p.Theta, step, direction)) }
	add := func(exact bool, step float64) {
		for _, b := range p.Probes {
			if b.exact != exact {
				continue
			}
			if exact {
				sc.Exact(p.g, p.at, b.Event)
			} else {
				sc.Score(p.g, p.at, b.Event, b.Key)
			}
			if !sym.Finite(floats.Sum(p.g)) {
				continue
			}
			for h, sum := range slopes {
				floats.AddScaled(sum.Row(k), -b.weight(h)/step, p.g)
			}
		}
	}
	if slices.ContainsFunc(p.Probes, func(b Probe) bool { return b.exact }) {
		step := exactReach
		if p.problem.Quick { // or on a long stream it would shrink into the rounding
			step *= p.Reach / Reach
		}
		for step > shortestStep && !move(step) {
			step /= 4
		}
		if step > shortestStep {
			add(true, step)
			for h, sum := range slopes {
				floats.AddScaled(sum.Row(k), 1/step, p.origin[h])
			}
		}
	}
	if p.anySimulated() {
		step := p.Reach
		for step > shortestStep && (!move(2*step) || !move(-2*step)) {
			step /= 2
		}
		for _, signed := range [2]float64{step, -step} {
			if move(signed) {
				add(false, 2*signed)
			}
		}
	}
}
