package family

import (
	"math/bits"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/truncated"
)

// contrast describes z, the rivals' utilities less the chosen one's, for one
// choice from one set of alternatives. The choice is the event z < 0. Each
// factorisation is made when it is first needed after a Set.
type contrast struct {
	chosen int
	absent uint64
	rivals []int

	normal                      truncated.Normal
	exact                       orthant.Exact
	normalVersion, exactVersion uint64
}

// contrastScores is fullMNP's working memory for events. What its cache holds
// changes the time that a score takes, and never its value.
type contrastScores struct {
	version uint64 // counts the calls of Set
	// cache has a place for each choice from all the alternatives, then
	// 2^cacheBits places that the choices from smaller sets share.
	cache     []*contrast
	cacheBits int
	others    []int // every alternative but the base
	rough     bool  // as in orthant.Exact

	mu, g, gg, cov []float64
	sampler        *truncated.Sampler
	integrator     orthant.Integrator
}

func (s *contrastScores) allocate(n int) {
	d := n - 1
	s.mu, s.g, s.gg, s.cov = make([]float64, d), make([]float64, d), make([]float64, d*d), make([]float64, d*d)
	// A place takes about 20n² bytes, so the shared ones stay within 3 MB.
	s.cacheBits = min(9, bits.Len(uint(1<<17/(n*n)))-1)
	s.cache = make([]*contrast, n+1<<s.cacheBits)
	for j := 1; j < n; j++ {
		s.others = append(s.others, j)
	}
}

func (s *contrastScores) quicken() bool {
	s.rough = true
	return false
}

// contrastOf returns e's contrast, and sets mu to its mean.
func (f *fullMNP) contrastOf(mean []float64, e *Event) *contrast {
	chosen := int(e.Outcome[0])
	place := chosen
	if e.Absent != 0 {
		id := e.Absent*uint64(f.n) + uint64(chosen)
		if id>>f.cacheBits != 0 {
			id = id * 0x9e3779b97f4a7c15 >> (64 - f.cacheBits)
		}
		place = f.n + int(id)
	}
	c := f.cache[place]
	if c == nil {
		c = &contrast{chosen: -1, rivals: make([]int, 0, f.n-1)}
		f.cache[place] = c
	}
	if c.chosen != chosen || c.absent != e.Absent {
		c.chosen, c.absent, c.rivals = chosen, e.Absent, f.rivals(c.rivals[:0], e)
		c.normalVersion, c.exactVersion = 0, 0
	}
	for k, j := range c.rivals {
		f.mu[k] = mean[j] - mean[chosen]
	}
	return c
}

func (f *fullMNP) covarianceOf(c *contrast) []float64 {
	f.differenced(f.cov, c.chosen, c.rivals)
	return f.cov[:len(c.rivals)*len(c.rivals)]
}

// mapBack turns the score in g and gg into dMean, and adds it to dPairs.
func (f *fullMNP) mapBack(dMean []float64, c *contrast) {
	if c.absent != 0 {
		clear(dMean)
	}
	sum := 0.0
	for k, j := range c.rivals {
		dMean[j] = f.g[k]
		sum -= f.g[k]
	}
	dMean[c.chosen] = sum
	f.addPairs(f.gg, c.chosen, c.rivals)
}

func (f *fullMNP) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	f.scorePairs(dMean, mean, e, r)
	f.takeShape(dShape)
}

// scorePairs is Score, with that for the covariance left in dPairs.
func (f *fullMNP) scorePairs(dMean, mean []float64, e *Event, r *Random) {
	c := f.contrastOf(mean, e)
	if c.normalVersion != f.version {
		// Ω passed a stricter test, so this can fail only by rounding, which Score survives.
		c.normal.Set(f.covarianceOf(c), len(c.rivals))
		c.normalVersion = f.version
	}
	if f.sampler == nil {
		f.sampler = new(truncated.Sampler)
	}
	f.sampler.Score(f.g, f.gg, f.mu, &c.normal, &r.src, r.draws, &r.effort)
	f.mapBack(dMean, c)
}

// integrable prepares c for quadrature, and reports whether that is possible.
func (f *fullMNP) integrable(c *contrast) bool {
	if c.exactVersion == f.version {
		return true
	}
	if c.exact.Rough = f.rough; len(c.rivals) > orthant.MaxExact || !c.exact.Set(f.covarianceOf(c), len(c.rivals)) {
		return false
	}
	c.exactVersion = f.version
	return true
}

func (f *fullMNP) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	c := f.contrastOf(mean, e)
	if !f.integrable(c) {
		return 0, false
	}
	d := len(c.rivals)
	logProb := c.exact.Score(f.g[:d], f.gg[:d*d], f.mu[:d])
	f.mapBack(dMean, c)
	f.takeShape(dShape)
	return logProb, true
}

func (f *fullMNP) LogProb(mean []float64, e *Event) float64 {
	c := f.contrastOf(mean, e)
	mu := f.mu[:len(c.rivals)]
	if f.integrable(c) {
		return c.exact.LogProb(mu)
	}
	return f.integrator.LogProb(mu, f.covarianceOf(c))
}
