package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
)

// offers is the multinomial probit among unlabelled offers, as many as the mean
// is long. Their errors are independent, so it has no shape, and given the
// chosen offer's error the rivals do not interact: the cost follows their number.
// A row whose mean is −Inf is not on offer.
type offers struct {
	chosen    int
	against   []int // the rivals
	mu, b, sd []float64
	gradient  orthant.Gradient
	factor    orthant.Factor
	exacts    exactCache
	line      quickLine
	second    [orthant.MaxExact * orthant.MaxExact]float64
}

func (*offers) Traits() Traits { return Traits{Simpler: SimplerModel} }

func (*offers) Names() []string { return nil }

func (*offers) Start([]Event) []float64 { return nil }

func (*offers) Natural(_, _ []float64) float64 { return 1 }

func (*offers) Working(_, _ []float64) (float64, error) { return 1, nil }

func (*offers) Set([]float64) bool { return true }

// CheckOutcome leaves the work to [Design.CheckOffer], which knows the event's rows.
func (*offers) CheckOutcome(*Event) *Rejection { return nil }

func onOffer(mean float64) bool { return !math.IsInf(mean, -1) }

func (f *offers) quicken() bool {
	f.line.wanted = true
	return true
}

// contrast finds the rivals, and their means less the chosen one's.
func (f *offers) contrast(mean []float64, e *Event) {
	f.chosen, f.against, f.mu = int(e.Outcome[0]), f.against[:0], f.mu[:0]
	for j, m := range mean {
		if j != f.chosen && onOffer(m) {
			f.against, f.mu = append(f.against, j), append(f.mu, m-mean[f.chosen])
		}
	}
	for len(f.sd) < len(f.mu) {
		f.b, f.sd = append(f.b, -plainSD), append(f.sd, plainSD)
	}
}

// exact returns the quadrature for the rivals, if they are few enough, and otherwise sets the factor.
func (f *offers) exact() *orthant.Exact {
	d := len(f.mu)
	if exact := f.exacts.get(0, uint64(d), 1, d, f.covariance); exact != nil {
		return exact
	}
	f.factor.Set(f.mu, f.b[:d], f.sd[:d])
	return nil
}

func (f *offers) covariance() []float64 {
	d := len(f.mu)
	cov := slices.Repeat([]float64{0.5}, d*d)
	for i := range d {
		cov[i*d+i] = 1
	}
	return cov
}

func (f *offers) byQuadrature(exact *orthant.Exact) (logProb float64) {
	d := len(f.mu)
	f.gradient.Mu = slices.Grow(f.gradient.Mu[:0], d)[:d]
	return exact.Score(f.gradient.Mu, f.second[:d*d], f.mu)
}

func (f *offers) mapBack(dMean []float64) {
	clear(dMean)
	for i, j := range f.against {
		dMean[j] = f.gradient.Mu[i]
	}
	dMean[f.chosen] = -floats.Sum(f.gradient.Mu)
}

func (f *offers) Score(dMean, _, mean []float64, e *Event, r *Random) {
	if f.contrast(mean, e); len(f.mu) <= orthant.MaxExact {
		f.integrate()
	} else {
		f.exact()
		r.scoreFactor(&f.factor, &f.gradient)
	}
	f.mapBack(dMean)
}

// integrate sets the gradient exactly.
func (f *offers) integrate() (logProb float64) {
	if logProb, ok := f.line.score(&f.gradient, f.mu, plainSD, f.sd[:len(f.mu)]); ok {
		return logProb
	}
	if exact := f.exact(); exact != nil {
		return f.byQuadrature(exact)
	}
	return f.factor.Exact(&f.gradient)
}

func (f *offers) ExactScore(dMean, _, mean []float64, e *Event) (logProb float64, ok bool) {
	f.contrast(mean, e)
	logProb = f.integrate()
	f.mapBack(dMean)
	return logProb, true
}

func (f *offers) LogProb(mean []float64, e *Event) float64 {
	f.contrast(mean, e)
	if exact := f.exact(); exact != nil {
		return exact.LogProb(f.mu)
	}
	return f.factor.LogProb()
}

func (*offers) Draw(mean []float64, e *Event, r *Random) {
	best := math.Inf(-1)
	for j, m := range mean {
		if utility := m + plainSD*r.Normal(); utility > best {
			best, e.Outcome[0] = utility, float64(j)
		}
	}
}
