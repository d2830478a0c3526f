package orthant

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// density is a multiple of the standard bivariate normal density at one
// correlation r, written in the sum and the difference of its arguments so
// that it keeps its digits as r nears ±1.
type density struct{ weight, sum, difference float64 }

// newDensity takes 1+r and 1−r.
func newDensity(weight, plus, minus float64) density {
	sum, difference := 0.5/math.Sqrt(plus), 0.5/math.Sqrt(minus)
	return density{weight * 2 / math.Pi * sum * difference, sum, difference}
}

func (d *density) exponent(h, k float64) float64 {
	a, b := d.sum*(h+k), d.difference*(h-k)
	return -a*a - b*b
}

func (d *density) at(h, k float64) float64 {
	x := d.exponent(h, k)
	if x < lowestExponent {
		return 0
	}
	return d.weight * math.Exp(x)
}

func (d *density) logAt(h, k float64) float64 { return math.Log(d.weight) + d.exponent(h, k) }

// bivariate is Φ₂(h, k; r) for one r. Plackett's (1954) identity, ∂Φ₂/∂r = φ₂,
// is integrated from independence.
type bivariate struct {
	r, inverse float64 // the correlation, and 1/√(1−r²)
	end        density
	nodes      []density
}

func (b *bivariate) set(r float64, depth float64) bool {
	if !(math.Abs(r) < 1) {
		return false
	}
	b.r, b.inverse, b.end = r, 1/math.Sqrt((1-r)*(1+r)), newDensity(1, 1+r, 1-r)
	b.nodes = b.nodes[:0]
	path((1-math.Abs(r))/math.Abs(r), math.Abs(r), depth, func(left, weight float64) {
		b.nodes = append(b.nodes, newDensity(weight*r, 1+r-left*r, 1-r+left*r))
	})
	return true
}

func (b *bivariate) cdf(h, k float64) float64 {
	p := normal.CDF(h) * normal.CDF(k)
	for i := range b.nodes {
		p += b.nodes[i].at(h, k)
	}
	return p
}

func (b *bivariate) logCDF(h, k float64) float64 {
	if p := b.cdf(h, k); p > ordinary {
		return math.Log(min(p, 1))
	}
	return b.logTail(h, k)
}

// logTail integrates Plackett's identity from r = −1, where every term is
// positive. In y = atanh r the integrand is log-concave.
func (b *bivariate) logTail(h, k float64) float64 {
	if s, ok := remote([3]float64{h, k, math.Inf(1)}, [3]float64{2: b.r}); ok {
		return s.logP
	}
	if h > k {
		h, k = k, h
	}
	if (k-max(b.r*h, b.r*(h-40/max(1, -h))))*b.inverse > 9 {
		return normal.LogCDF(h) // the second limit is out of reach
	}
	sum, difference := (h+k)*(h+k)/8, (h-k)*(h-k)/8
	top := math.Atanh(b.r)
	peak := min(top, math.Log((sum+0.25)/(difference+0.25))/4)
	rise, fall := sum*math.Exp(-2*peak), difference*math.Exp(2*peak)
	width := 1 / (2*math.Abs(rise-fall) + math.Sqrt(1+4*(rise+fall)))
	integral := logIntegral(top, peak, width, func(y float64) float64 {
		e := math.Exp(2 * y)
		return y - math.Log(1+e) - sum/e - difference*e
	})
	return normal.LogAdd(normal.LogInterval(-k, h), integral-sum-difference-math.Log(math.Pi))
}

func (b *bivariate) slopes(h, k float64) (s slopes) {
	kGivenH, hGivenK := (k-b.r*h)*b.inverse, (h-b.r*k)*b.inverse
	if p := b.cdf(h, k); p > ordinary {
		s.logP = math.Log(min(p, 1))
		s.first[0], s.first[1] = normal.PDF(h)*normal.CDF(kGivenH)/p, normal.PDF(k)*normal.CDF(hGivenK)/p
		s.mixed[2] = b.end.at(h, k) / p
		return s
	}
	if s, ok := remote([3]float64{h, k, math.Inf(1)}, [3]float64{2: b.r}); ok {
		return s
	}
	s.logP = b.logTail(h, k)
	s.first[0] = math.Exp(normal.LogPDF(h) + normal.LogCDF(kGivenH) - s.logP)
	s.first[1] = math.Exp(normal.LogPDF(k) + normal.LogCDF(hGivenK) - s.logP)
	s.mixed[2] = math.Exp(b.end.logAt(h, k) - s.logP)
	return s
}
