package family

// pairwise is a multinomial probit of any covariance, seen through the variances
// of the differences between its errors, which fix the law of every contrast.
type pairwise interface {
	Family
	Invertible
	Regularised
	Bounded
	// pairVariance is the variance of one alternative's error less another's, at the shape last Set.
	pairVariance(a, b int) float64
	// addPair keeps back a score for that variance, and takeShape turns all such into the shape's.
	addPair(a, b int, score float64)
	takeShape(dShape []float64)
}

func (f *fullMNP) pairVariance(a, b int) float64 { return f.variance[a*f.n+b] }

func (f *fullMNP) addPair(a, b int, score float64) { f.dPairs[f.pair[a*f.n+b]] += score }

func (f *structuredMNP) pairVariance(a, b int) float64 { return f.errors.covariance(a, a, b) }

func (f *structuredMNP) addPair(a, b int, score float64) {
	e, d := f.errors, f.dErrors
	d.sd[a] += 2 * e.sd[a] * score
	d.sd[b] += 2 * e.sd[b] * score
	for l := 0; l < len(e.loadings); l += f.n {
		slope := 2 * (e.loadings[l+a] - e.loadings[l+b]) * score
		d.loadings[l+a] += slope
		d.loadings[l+b] -= slope
	}
}

func (*offers) pairVariance(_, _ int) float64 { return 1 }

func (*offers) addPair(_, _ int, _ float64) {}

func (*offers) takeShape([]float64) {}

func (*offers) LogPrior([]float64) float64 { return 0 }

func (*offers) Margin() float64 { return 1 }
