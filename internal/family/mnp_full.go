package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// unconstrainedFrom is the number of alternatives from which every pair's
// variance is a parameter. The scale is then left free, so that no parameter's
// score involves another pair and a diagonal preconditioner can serve.
const unconstrainedFrom = 35

// fullMNP is the multinomial probit with a full covariance. Its shape is the
// variances v_jk of the differences between two alternatives' errors, for j < k,
// which treat all alternatives alike. Their mean is fixed at 1, by leaving out v_01.
type fullMNP struct {
	choiceSet
	n        int       // the alternatives
	dropped  int       // 1 if v_01 is left out of the shape
	pair     []int     // n×n: a pair's place among all the pairs
	variance []float64 // n×n: v, at the shape last Set
	omega    []float64
	factor   triangle
	dPairs   []float64 // the score for every pair
	contrastScores
}

func newFullMNP(s Config) *fullMNP {
	n := len(s.Alternatives)
	f := &fullMNP{
		choiceSet: choiceSet{s.Alternatives}, n: n, pair: make([]int, n*n), variance: make([]float64, n*n),
		omega: make([]float64, (n-1)*(n-1)), factor: newTriangle(n - 1), dPairs: make([]float64, n*(n-1)/2),
	}
	if n < unconstrainedFrom {
		f.dropped = 1
	}
	i := 0
	for j := range n {
		for k := j + 1; k < n; k++ {
			f.pair[j*n+k], f.pair[k*n+j] = i, i
			i++
		}
	}
	f.allocate(n)
	return f
}

func (f *fullMNP) Traits() Traits {
	t := f.choiceSet.Traits()
	t.FreeScale = f.dropped == 0
	return t
}

// Start is independent errors.
func (f *fullMNP) Start([]Event) []float64 {
	return slices.Repeat([]float64{1}, len(f.dPairs)-f.dropped)
}

// variances returns v as a function of two alternatives.
func (f *fullMNP) variances(shape []float64) func(j, k int) float64 {
	first := float64(len(f.dPairs))
	for _, v := range shape {
		first -= v
	}
	return func(j, k int) float64 {
		switch i := f.pair[j*f.n+k] - f.dropped; {
		case j == k:
			return 0
		case i < 0:
			return first
		default:
			return shape[i]
		}
	}
}

func (f *fullMNP) Natural(dst, shape []float64) float64 {
	v := f.variances(shape)
	return f.report(dst, func(j, k int) float64 { return (v(0, j+1) + v(0, k+1) - v(j+1, k+1)) / 2 })
}

func (f *fullMNP) Working(shape, natural []float64) (float64, error) {
	d, omega := f.n-1, f.reported(natural)
	if !newTriangle(d).factor(omega) {
		return 0, errIndefinite
	}
	pairs, sum := make([]float64, len(f.dPairs)), 0.0
	for k := range d {
		pairs[k] = omega[k*d+k]
		for j := range k {
			pairs[f.pair[(j+1)*f.n+k+1]] = omega[j*d+j] + omega[k*d+k] - 2*omega[j*d+k]
		}
	}
	for _, v := range pairs {
		sum += v
	}
	mean := sum / float64(len(pairs))
	for i, v := range pairs[f.dropped:] {
		shape[i] = v / mean
	}
	return 1 / math.Sqrt(mean), nil
}

func (f *fullMNP) Set(shape []float64) bool { return f.setVariances(f.variances(shape)) }

func (f *fullMNP) setVariances(v func(j, k int) float64) bool {
	for j := range f.n {
		for k := range j {
			x := v(j, k)
			f.variance[j*f.n+k], f.variance[k*f.n+j] = x, x
		}
	}
	f.version++
	f.differenced(f.omega, 0, f.others)
	return f.factor.factor(f.omega)
}

// differenced overwrites dst with the covariance of the rivals' errors less the chosen one's.
func (f *fullMNP) differenced(dst []float64, chosen int, rivals []int) {
	own := f.variance[chosen*f.n:]
	for k, a := range rivals {
		row, between := dst[k*len(rivals):], f.variance[a*f.n:]
		for l, b := range rivals {
			row[l] = (own[a] + own[b] - between[b]) / 2
		}
	}
}

// addPairs is the transpose of differenced. It adds to dPairs the score for v,
// given twice the score for that covariance.
func (f *fullMNP) addPairs(gg []float64, chosen int, rivals []int) {
	d, dPairs := len(rivals), f.dPairs
	for k, a := range rivals {
		row, pair := gg[k*d:][:d], f.pair[a*f.n:][:f.n]
		sum := 0.0
		for _, x := range row[:k+1] {
			sum += x
		}
		for l := k + 1; l < d; l++ {
			sum += row[l]
			dPairs[pair[rivals[l]]] -= row[l] / 2
		}
		dPairs[pair[chosen]] += sum / 2
	}
}

func (f *fullMNP) takeShape(dShape []float64) {
	first := 0.0
	if f.dropped == 1 {
		first = f.dPairs[0]
	}
	for i, g := range f.dPairs[f.dropped:] {
		dShape[i] = g - first
	}
	clear(f.dPairs)
}

func (f *fullMNP) Draw(mean []float64, e *Event, r *Random) {
	drawChoice(mean, f.g, f.factor.row, e, r)
}

// LogPrior is (log det Ω − tr Ω₀⁻¹Ω)/2, where Ω₀ = (I + 11′)/2 is Ω for
// independent errors, and Ω₀⁻¹ = 2(I − 11′/n).
func (f *fullMNP) LogPrior(grad []float64) float64 {
	d, value := f.n-1, 0.0
	// Row j of cov becomes column j of the factor's inverse.
	for j := range d {
		column := f.cov[j*d:][:d]
		for i := j; i < d; i++ {
			row, x := f.factor.row(i), 0.0
			if i == j {
				x = 1
				value += math.Log(row[i])
			}
			for k := j; k < i; k++ {
				x -= row[k] * column[k]
			}
			column[i] = x / row[i]
		}
		for k := range j + 1 {
			x := 2 / float64(f.n)
			for i := j; i < d; i++ {
				x += column[i] * f.cov[k*d+i]
			}
			f.gg[j*d+k], f.gg[k*d+j] = x, x
		}
		f.gg[j*d+j] -= 2
	}
	for _, v := range f.variance {
		value -= v / float64(2*f.n)
	}
	f.addPairs(f.gg, 0, f.others)
	f.takeShape(grad)
	return value
}

// Margin is the least eigenvalue of Ω₀⁻¹Ω over their mean.
func (f *fullMNP) Margin() float64 {
	// Ω₀^(−1/2) is proportional to I − c·11′.
	d := f.n - 1
	c := (1 - 1/math.Sqrt(float64(f.n))) / float64(d)
	sums, all := make([]float64, d), 0.0
	for i, x := range f.omega {
		sums[i/d] += x
		all += x
	}
	whitened := mat.NewSymDense(d, nil)
	for j := range d {
		for k := range j + 1 {
			whitened.SetSym(j, k, f.omega[j*d+k]-c*(sums[j]+sums[k])+c*c*all)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(whitened, false) {
		return 0
	}
	return max(0, eigen.RawValues()[0]*float64(d)/whitened.Trace())
}
