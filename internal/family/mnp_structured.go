package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// plainSD is each error's standard deviation when all are independent and
	// their differences have unit variance.
	plainSD = math.Sqrt2 / 2
	// leastSD and mostLoading bound the valid shapes.
	leastSD     = 1e-4
	mostLoading = 1e4
	// proposalCap bounds the time for one event's score, to a few milliseconds.
	proposalCap = 10000
)

// structuredMNP is the multinomial probit whose errors are Λ_j·f + sd_j·ε_j,
// with the factors f and every ε_j independent and standard normal.
//
//   - independent has no factors, and equal standard deviations.
//   - diagonal has no factors.
//   - factor gives the base no error at all, so that Ω = ΛΛ′ + diag(sd²). Λ is
//     lower triangular, which fixes the factors' rotation.
//
// The scale is fixed by holding the mean standard deviation at plainSD. The
// shape is the standard deviations' departures from it, in an orthonormal basis,
// and then the free loadings, one factor after another.
type structuredMNP struct {
	choiceSet
	n, factors int
	firstSD    int // the first alternative that has an error of its own
	freeSDs    int
	start      []float64
	errors     factorErrors // at the shape last Set
	dErrors    factorErrors // the score kept back by scoreMean
	structuredScores
}

// factorErrors holds each alternative's standard deviation and, one factor
// after another, its loading; or the derivatives by them.
type factorErrors struct{ sd, loadings []float64 }

func (f *structuredMNP) newErrors() factorErrors {
	return factorErrors{make([]float64, f.n), make([]float64, f.n*f.factors)}
}

// common is the part of covariance that a and b share.
func (e factorErrors) common(a, b, base int) float64 {
	sum := e.sd[base] * e.sd[base]
	for l := 0; l < len(e.loadings); l += len(e.sd) {
		sum += (e.loadings[l+a] - e.loadings[l+base]) * (e.loadings[l+b] - e.loadings[l+base])
	}
	return sum
}

// covariance is that of the errors of a and b, each less the error of base.
func (e factorErrors) covariance(a, b, base int) float64 {
	if a == b {
		return e.common(a, a, base) + e.sd[a]*e.sd[a]
	}
	return e.common(a, b, base)
}

// identifiedFactors is the most factors whose parameters do not outnumber the
// entries of Ω (Ledermann's bound).
func identifiedFactors(alternatives int) (factors int) {
	for d := alternatives - 1; (d-factors-1)*(d-factors-1) >= d+factors+1 && factors < d; {
		factors++
	}
	return factors
}

func newStructuredMNP(s Config) (Family, error) {
	n := len(s.Alternatives)
	f := &structuredMNP{choiceSet: choiceSet{s.Alternatives}, n: n}
	switch most := identifiedFactors(n); {
	case s.Covariance == "diagonal" && n > 2: // with 2, every covariance is the same model
		f.freeSDs = n - 1
	case s.Covariance != Factor:
	case most == 0:
		return nil, refuse("covariance", "a factor is not identified with fewer than 4 alternatives, and there are %d; use covariance: full, which here has fewer parameters", n)
	case s.Factors > most:
		return nil, refuse("factors", "%d alternatives identify at most %d, because %d would have more parameters than the full covariance; use fewer, or covariance: full", n, most, s.Factors)
	default:
		f.factors, f.firstSD, f.freeSDs = s.Factors, 1, n-2
	}
	f.errors, f.dErrors = f.newErrors(), f.newErrors()
	f.start = make([]float64, f.freeSDs)
	for l := range f.factors {
		for j := l + 1; j < n; j++ {
			// One factor with equal loadings gives independent errors. Loadings
			// of zero are a saddle, so the later factors start as small waves.
			loading := plainSD
			if l > 0 {
				loading = 0.25 * math.Cos(math.Pi*float64(l)*(float64(j-l)-0.5)/float64(n-1-l))
			}
			f.start = append(f.start, loading)
		}
	}
	f.allocate(n, f.factors)
	return f, nil
}

func (f *structuredMNP) Traits() Traits {
	t := f.choiceSet.Traits()
	t.Loadings = f.factors > 0
	return t
}

func (f *structuredMNP) Start([]Event) []float64 { return slices.Clone(f.start) }

// spread writes to dst, which has one entry more than free, the vector with sum
// zero that has those coordinates in a Householder basis. gather is its
// transpose, and so its inverse.
func spread(dst, free []float64) {
	sum, root := floats.Sum(free), math.Sqrt(float64(len(dst)))
	dst[0] = -sum / root
	copy(dst[1:], free)
	floats.AddConst(-sum/(root*root+root), dst[1:])
}

func gather(free, all []float64) {
	root := math.Sqrt(float64(len(all)))
	copy(free, all[1:])
	floats.AddConst(-all[0]/root-floats.Sum(all[1:])/(root*root+root), free)
}

// expand writes the errors that a shape stands for.
func (f *structuredMNP) expand(e factorErrors, shape []float64) {
	clear(e.sd)
	if f.freeSDs > 0 {
		spread(e.sd[f.firstSD:], shape[:f.freeSDs])
	}
	floats.AddConst(plainSD, e.sd[f.firstSD:])
	shape = shape[f.freeSDs:]
	for l := range f.factors {
		shape = shape[copy(e.loadings[l*f.n:][l+1:f.n], shape):]
	}
}

// contract is the transpose of expand's linear part.
func (f *structuredMNP) contract(shape []float64, e factorErrors) {
	if f.freeSDs > 0 {
		gather(shape[:f.freeSDs], e.sd[f.firstSD:])
	}
	shape = shape[f.freeSDs:]
	for l := range f.factors {
		shape = shape[copy(shape, e.loadings[l*f.n:][l+1:f.n]):]
	}
}

func (f *structuredMNP) Natural(dst, shape []float64) float64 {
	e := f.newErrors()
	f.expand(e, shape)
	return f.report(dst, func(j, k int) float64 { return e.covariance(j+1, k+1, 0) })
}

func (f *structuredMNP) Set(shape []float64) bool {
	f.expand(f.errors, shape)
	f.version++
	for _, sd := range f.errors.sd[f.firstSD:] {
		if !(sd > leastSD) {
			return false
		}
	}
	for _, loading := range f.errors.loadings {
		if !(math.Abs(loading) < mostLoading) {
			return false
		}
	}
	return true
}

func (f *structuredMNP) Draw(mean []float64, e *Event, r *Random) {
	utility := f.mu[:f.n]
	for j, sd := range f.errors.sd {
		utility[j] = mean[j] + sd*r.Normal()
	}
	for loadings := range slices.Chunk(f.errors.loadings, f.n) {
		floats.AddScaled(utility, r.Normal(), loadings)
	}
	choose(utility, e)
}

// LogPrior has the curvature of one fully observed vector of errors, in the
// standard deviations and in the loadings' distance from their start.
func (f *structuredMNP) LogPrior(grad []float64) (value float64) {
	slopes := f.mu[:f.n-f.firstSD]
	for j, sd := range f.errors.sd[f.firstSD:] {
		value += 2 * math.Log(sd/plainSD)
		slopes[j] = 2 / sd
	}
	f.contract(grad, f.errors)
	if f.freeSDs > 0 {
		gather(grad[:f.freeSDs], slopes)
	}
	for i := f.freeSDs; i < len(grad); i++ {
		distance := grad[i] - f.start[i]
		value -= distance * distance
		grad[i] = -2 * distance
	}
	return value
}

// Margin is the least of the alternatives' own variances, beside the typical
// variance of an error.
func (f *structuredMNP) Margin() float64 {
	least, typical := floats.Min(f.errors.sd[f.firstSD:]), plainSD*plainSD
	if f.factors > 0 {
		typical = max(typical, floats.Dot(f.errors.loadings, f.errors.loadings)/float64(f.n-1))
	}
	return least * least / typical
}
