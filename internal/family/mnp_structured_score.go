package family

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
)

// structuredScores is structuredMNP's working memory for events. A choice is
// the event z < 0, where z is the rivals' utilities less the chosen one's.
type structuredScores struct {
	version uint64 // counts the calls of Set
	chosen  int
	against []int // the rivals

	mu, b, sd, cov []float64
	gradient       orthant.Gradient
	factor         orthant.Factor
	exacts         exactCache
	integrator     orthant.Integrator
	line           quickLine
	quick          bool
	// whole, if not nil, draws from the covariance as a whole. It was last set at wholeVersion.
	whole        *fullMNP
	wholeVersion uint64
}

// wholeUpTo is the most alternatives whose factor covariance is drawn from as a whole, on the vector
// kernels. At 11 that took 0.6 of the time of drawing the factors, and had half the noise.
const wholeUpTo = 16

func (f *structuredMNP) quicken() bool {
	f.quick = true
	if f.line.wanted = f.factors == 0; !f.line.wanted && f.n <= wholeUpTo {
		f.whole = newFullMNP(Config{Alternatives: f.alternatives})
	}
	return f.line.wanted
}

// byLine sets the gradient on the vector kernels, if that is wanted and precise.
func (f *structuredMNP) byLine(mu []float64) (logProb float64, ok bool) {
	if !f.line.wanted {
		return 0, false
	}
	for i, j := range f.against {
		f.sd[i] = f.errors.sd[j]
	}
	return f.line.score(&f.gradient, mu, f.errors.sd[f.chosen], f.sd[:len(mu)])
}

func (s *structuredScores) allocate(n, factors int) {
	s.mu, s.sd, s.b, s.cov = make([]float64, n), make([]float64, n), make([]float64, n*(factors+1)), make([]float64, n*n)
}

// contrast sets chosen and against for e, and returns z's mean.
func (f *structuredMNP) contrast(mean []float64, e *Event) []float64 {
	f.chosen, f.against = int(e.Outcome[0]), f.rivals(f.against[:0], e)
	for i, j := range f.against {
		f.mu[i] = mean[j] - mean[f.chosen]
	}
	return f.mu[:len(f.against)]
}

// factorForm returns z's loadings, on each factor and last on the chosen
// alternative's own error, and the standard deviations of the rest.
func (f *structuredMNP) factorForm() (b, sd []float64) {
	d := len(f.against)
	for l := range f.factors {
		loadings := f.errors.loadings[l*f.n:][:f.n]
		for i, j := range f.against {
			f.b[l*d+i] = loadings[j] - loadings[f.chosen]
		}
	}
	for i, j := range f.against {
		f.b[f.factors*d+i], f.sd[i] = -f.errors.sd[f.chosen], f.errors.sd[j]
	}
	return f.b[:(f.factors+1)*d], f.sd[:d]
}

func (f *structuredMNP) setFactor(mu []float64) {
	b, sd := f.factorForm()
	f.factor.Set(mu, b, sd)
}

// covariance returns z's.
func (f *structuredMNP) covariance() []float64 {
	d := len(f.against)
	for i, a := range f.against {
		for k, b := range f.against[:i+1] {
			v := f.errors.covariance(a, b, f.chosen)
			f.cov[i*d+k], f.cov[k*d+i] = v, v
		}
	}
	return f.cov[:d*d]
}

// exact returns the quadrature for z, or nil if there are too many rivals.
func (f *structuredMNP) exact(e *Event) *orthant.Exact {
	return f.exacts.get(e.Absent, uint64(f.chosen), f.version, len(f.against), f.covariance)
}

// fewRivals sets the gradient exactly, if there are few enough rivals.
func (f *structuredMNP) fewRivals(mu []float64, e *Event) (logProb float64, ok bool) {
	if len(mu) > orthant.MaxExact {
		return 0, false
	}
	if logProb, ok = f.byLine(mu); ok {
		return logProb, true
	}
	exact := f.exact(e)
	if exact == nil {
		return 0, false
	}
	d, g := len(mu), &f.gradient
	var first [orthant.MaxExact]float64
	gg := f.cov[:d*d]
	logProb = exact.Score(first[:d], gg, mu)
	b, sd := f.factorForm()
	g.Mu, g.B, g.SD = append(g.Mu[:0], first[:d]...), g.B[:0], g.SD[:0]
	for i := range d {
		g.SD = append(g.SD, gg[i*d+i]*sd[i])
	}
	for l := range f.factors + 1 {
		for i := range d {
			g.B = append(g.B, floats.Dot(gg[i*d:][:d], b[l*d:][:d]))
		}
	}
	return logProb, true
}

// mapBack turns the gradient into dMean, and adds it to dErrors.
func (f *structuredMNP) mapBack(dMean []float64) {
	d, g := len(f.against), &f.gradient
	toAlternatives := func(dst, byRival []float64) {
		for i, j := range f.against {
			dst[j] += byRival[i]
		}
		dst[f.chosen] -= floats.Sum(byRival)
	}
	clear(dMean)
	toAlternatives(dMean, g.Mu)
	for l := range f.factors {
		toAlternatives(f.dErrors.loadings[l*f.n:], g.B[l*d:][:d])
	}
	for i, j := range f.against {
		f.dErrors.sd[j] += g.SD[i]
	}
	f.dErrors.sd[f.chosen] -= floats.Sum(g.B[f.factors*d:])
}

func (f *structuredMNP) takeShape(dShape []float64) {
	f.contract(dShape, f.dErrors)
	clear(f.dErrors.sd)
	clear(f.dErrors.loadings)
}

func (f *structuredMNP) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	f.scoreMean(dMean, mean, e, r)
	f.takeShape(dShape)
}

func (f *structuredMNP) scoreMean(dMean, mean []float64, e *Event, r *Random) {
	mu := f.contrast(mean, e)
	if f.whole != nil && len(mu) > orthant.MaxExact {
		f.scoreAsWhole(dMean, mean, e, r)
		return
	}
	if _, ok := f.fewRivals(mu, e); !ok {
		f.setFactor(mu)
		r.scoreFactor(&f.factor, &f.gradient)
	}
	f.mapBack(dMean)
}

func (f *structuredMNP) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	mu := f.contrast(mean, e)
	logProb, ok := f.fewRivals(mu, e)
	if !ok && f.factors > 0 {
		return 0, false
	}
	if !ok {
		logProb, ok = f.byLine(mu)
	}
	if !ok {
		f.setFactor(mu)
		logProb = f.factor.Exact(&f.gradient)
	}
	f.mapBack(dMean)
	f.takeShape(dShape)
	return logProb, true
}

func (f *structuredMNP) LogProb(mean []float64, e *Event) float64 {
	mu := f.contrast(mean, e)
	if exact := f.exact(e); exact != nil {
		return exact.LogProb(mu)
	}
	if f.factors+1 > orthant.MaxIntegrated {
		return f.integrator.LogProb(mu, f.covariance())
	}
	if f.setFactor(mu); f.quick && f.factors == 1 {
		if logProb, ok := f.factor.QuickLogProb(); ok {
			return logProb
		}
	}
	return f.factor.LogProb()
}

// scoreAsWhole is scoreMean by the full covariance's sampler.
func (f *structuredMNP) scoreAsWhole(dMean, mean []float64, e *Event, r *Random) {
	w := f.whole
	if f.wholeVersion != f.version {
		w.setVariances(f.pairVariance)
		f.wholeVersion = f.version
	}
	w.scorePairs(dMean, mean, e, r)
	for a := range f.n {
		for b := range a {
			f.addPair(a, b, w.dPairs[w.pair[a*f.n+b]])
		}
	}
	clear(w.dPairs)
}
