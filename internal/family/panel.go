package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/truncated"
)

// panel is the panel probit: y_t = 1 when mean_t + ε_t > 0, where the errors
// have unit variances and are correlated across a unit's periods. With z_t the
// latent value, negated where y_t = 1, the outcome is the event z < 0.
type panel struct {
	correlation
	outcome string
	periods []string
	version uint64 // counts the calls of Set

	// The event in hand.
	seen     []int     // its periods
	sign, mu []float64 // z is sign times the latent value, and has the mean mu
	pattern  uint64    // the signs, as bits

	g, gg, cov, b, sd []float64
	exacts            exactCache
	factor            orthant.Factor
	gradient          orthant.Gradient
	integrator        orthant.Integrator
	normal            truncated.Normal
	sampler           *truncated.Sampler
}

func newPanel(spec Config) (Family, error) {
	if n := len(spec.Levels); n != 0 && n != 2 {
		return nil, refuse("levels", "a panel's outcome has 2, and there are %d; merge them into two", n)
	}
	n := len(spec.Periods)
	p := &panel{correlation: newCorrelation(spec.Covariance, spec.Periods), outcome: spec.Outcome, periods: spec.Periods}
	p.sign, p.mu, p.g, p.b, p.sd = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	p.gg, p.cov = make([]float64, n*n), make([]float64, n*n)
	return p, nil
}

func (*panel) Traits() Traits { return Traits{Binary: true, Simpler: "Use a simpler `covariance`"} }

// Start is independent errors.
func (p *panel) Start([]Event) []float64 { return make([]float64, len(p.Names())) }

func (p *panel) Set(shape []float64) bool {
	p.version++
	return p.set(shape)
}

func (p *panel) CheckOutcome(e *Event) *Rejection {
	observed := false
	for t, y := range e.Outcome {
		if !e.Has(t) {
			continue
		}
		if observed = true; y != 0 && y != 1 {
			return checkLevel(p.outcome+"."+p.periods[t], y, 2)
		}
	}
	if !observed {
		return reject(missingField, "%q is missing in every period; send at least one", p.outcome)
	}
	return nil
}

// take makes e the event in hand.
func (p *panel) take(mean []float64, e *Event) {
	p.seen, p.sign, p.mu, p.pattern = p.seen[:0], p.sign[:0], p.mu[:0], 0
	for t, y := range e.Outcome {
		if e.Has(t) {
			p.seen, p.sign, p.mu = append(p.seen, t), append(p.sign, 1-2*y), append(p.mu, (1-2*y)*mean[t])
			p.pattern = p.pattern<<1 | uint64(y)
		}
	}
}

// covariance returns z's.
func (p *panel) covariance() []float64 {
	d := len(p.seen)
	for i, s := range p.seen {
		p.cov[i*d+i] = 1
		for k, t := range p.seen[:i] {
			v := p.sign[i] * p.sign[k] * p.between(s, t)
			p.cov[i*d+k], p.cov[k*d+i] = v, v
		}
	}
	return p.cov[:d*d]
}

func (p *panel) exact(e *Event) *orthant.Exact {
	return p.exacts.get(e.Absent, p.pattern, p.version, len(p.seen), p.covariance)
}

// add adds to the score a share of the one in g and gg.
func (p *panel) add(dMean, dShape []float64, share float64) {
	d := len(p.seen)
	for i, s := range p.seen {
		dMean[s] += share * p.sign[i] * p.g[i]
		for k, t := range p.seen[:i] {
			p.chain(dShape, s, t, share*p.sign[i]*p.sign[k]*p.gg[i*d+k])
		}
	}
}

// randomEffect returns ρ if the errors are a unit's effect, of variance ρ, plus
// independent noise, and otherwise 0. It then leaves z in factor.
func (p *panel) randomEffect() (rho float64) {
	x, ok := p.correlation.(*exchangeable)
	if !ok || x.rho <= 0 {
		return 0
	}
	d := len(p.seen)
	floats.ScaleTo(p.b[:d], math.Sqrt(x.rho), p.sign)
	for i := range d {
		p.sd[i] = math.Sqrt(1 - x.rho)
	}
	p.factor.Set(p.mu, p.b[:d], p.sd[:d])
	return x.rho
}

// integratedFrom is the random effect's variance from which the score is wholly
// by quadrature. That has no counterpart for a negative ρ, so it fades in: a
// jump in the simulation's noise would spoil the differences that give the curvature.
const integratedFrom = 0.2

func (p *panel) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	if _, ok := p.ExactScore(dMean, dShape, mean, e); ok {
		return
	}
	clear(dMean)
	clear(dShape)
	rho := p.randomEffect()
	share := min(1, rho/integratedFrom)
	if share > 0 {
		g := &p.gradient
		p.factor.Exact(g)
		for i, t := range p.seen {
			dMean[t] = share * p.sign[i] * g.Mu[i]
		}
		// Every pair has the same ρ, so any one of them carries the sum.
		p.chain(dShape, 1, 0, share*(floats.Dot(g.B, p.sign)/math.Sqrt(rho)-floats.Sum(g.SD)/math.Sqrt(1-rho))/2)
	}
	if share == 1 {
		return
	}
	if p.sampler == nil {
		p.sampler = new(truncated.Sampler)
	}
	d := len(p.seen)
	p.normal.Set(p.covariance(), d) // which can fail only by rounding, and Score survives that
	p.sampler.Score(p.g[:d], p.gg[:d*d], p.mu, &p.normal, &r.src, r.draws, &r.effort)
	p.add(dMean, dShape, 1-share)
}

func (p *panel) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	p.take(mean, e)
	exact, d := p.exact(e), len(p.seen)
	if exact == nil {
		return 0, false
	}
	logProb := exact.Score(p.g[:d], p.gg[:d*d], p.mu)
	clear(dMean)
	clear(dShape)
	p.add(dMean, dShape, 1)
	return logProb, true
}

func (p *panel) LogProb(mean []float64, e *Event) float64 {
	p.take(mean, e)
	if exact := p.exact(e); exact != nil {
		return exact.LogProb(p.mu)
	}
	if p.randomEffect() > 0 {
		return p.factor.LogProb()
	}
	return p.integrator.LogProb(p.mu, p.covariance())
}

// marginals gives the probability of the second level in each period.
func (p *panel) marginals() (outcomes []string) { return p.periods }

func (p *panel) Draw(mean []float64, e *Event, r *Random) {
	errors := p.g
	for t := range errors {
		errors[t] = r.Normal()
	}
	p.correlate(errors)
	for t, m := range mean {
		e.Outcome[t] = 0
		if e.Has(t) {
			e.Outcome[t] = levelOfSign(m + errors[t])
		}
	}
}
