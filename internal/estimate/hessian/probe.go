package hessian

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/problem"
	"github.com/sauss-stream/sauss-stream/internal/family"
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

// Prober measures Hessians at Theta along the whitened directions of Metric. Each
// way of measuring adds the negative Hessian times direction k to row k of slopes.
type Prober struct {
	Theta  []float64
	Metric *sym.Factor
	// Reach is the step, in the metric, for a simulated score.
	Reach  float64
	Probes []Probe

	problem *problem.Problem
	origins []float64 // the scores at Theta of the probes that are exact, end to end
	*scratch
}

// NewProber returns a prober whose exported fields are yet to be set.
func NewProber(of *problem.Problem) *Prober { return &Prober{problem: of, scratch: newScratch(of)} }

// Fork returns a prober that another goroutine may use after Begin.
func (p *Prober) Fork() *Prober {
	other := *p
	other.scratch = newScratch(p.problem)
	return &other
}

// Begin finds out which probes have exact scores, and takes those at Theta.
// It moves Theta off a bound on the random coefficients, as far as the steps need.
func (p *Prober) Begin(sc *model.Scorer) {
	p.Theta = p.problem.Inside(p.Theta, p.Metric, p.exactStep())
	if p.takeOrigins(sc); p.problem.Traits.Tastes != nil && p.has(false) {
		p.Theta = p.problem.Inside(p.Theta, p.Metric, p.Reach)
		p.takeOrigins(sc)
	}
}

// has reports whether any probe is exact, or whether any is simulated.
func (p *Prober) has(exact bool) bool {
	return slices.ContainsFunc(p.Probes, func(b Probe) bool { return b.exact == exact })
}

func (p *Prober) origin(i int) []float64 { return p.origins[i*len(p.g):][:len(p.g)] }

func (p *Prober) takeOrigins(sc *model.Scorer) {
	p.origins = family.Sized(p.origins, len(p.Probes)*len(p.g))
	sc.Set(p.Theta)
	for i := range p.Probes {
		_, p.Probes[i].exact = sc.Exact(p.origin(i), p.Theta, p.Probes[i].Event)
	}
}

// exactStep keeps its ratio to Reach, or on a long stream it would shrink into the rounding.
func (p *Prober) exactStep() float64 { return exactReach * p.Reach / Reach }

// change overwrites dst with probe i's score at p.at, less that at Theta if it is exact.
// It reports whether that is finite.
func (p *Prober) change(dst []float64, sc *model.Scorer, i int) bool {
	if b := &p.Probes[i]; b.exact {
		sc.Exact(dst, p.at, b.Event)
		floats.Sub(dst, p.origin(i))
	} else {
		sc.Score(dst, p.at, b.Event, b.Key)
	}
	return sym.Finite(floats.Sum(dst))
}

// MeasureShape measures every probe along one direction k that is not a coefficient's.
func (p *Prober) MeasureShape(sc *model.Scorer, k int, slopes Sums) {
	direction := p.Metric.Whiten.Row(k)
	if direction[k] == 0 {
		return
	}
	move := func(step float64) bool { return sc.Set(floats.AddScaledTo(p.at, p.Theta, step, direction)) }
	add := func(exact bool, step float64) {
		for i := range p.Probes {
			if b := &p.Probes[i]; b.exact == exact && p.change(p.g, sc, i) {
				for h, sum := range slopes {
					floats.AddScaled(sum.Row(k), -b.weight(h)/step, p.g)
				}
			}
		}
	}
	if p.has(true) {
		step := p.exactStep()
		for step > shortestStep && !move(step) {
			step /= 4
		}
		if step > shortestStep {
			add(true, step)
		}
	}
	if p.has(false) {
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
