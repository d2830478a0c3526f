package orthant

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// propagation approximates z given z < 0 by a normal distribution, by
// expectation propagation: Cunningham, Hennig and Lacoste-Julien (2011),
// "Gaussian probabilities and expectation propagation". Each limit z_k < 0 is
// replaced by a site, exp(constant + linear·z_k − precision·z_k²/2), and the
// sites times z's own density integrate to 1.
type propagation struct {
	d                           int
	mean, covariance            []float64 // only the lower triangle is kept
	constant, linear, precision []float64
	column                      []float64
	hermite                     [][orders]float64
}

// cavity returns the mean and variance that are left when site k is taken from
// a normal distribution of z_k.
func (p *propagation) cavity(k int, mean, variance float64) (float64, float64) {
	share := 1 / (1 - p.precision[k]*variance)
	return (mean - p.linear[k]*variance) * share, variance * share
}

// logDensityAtZero leaves out the normal density's constant.
func logDensityAtZero(mean, variance float64) float64 {
	return -(mean*mean/variance + math.Log(variance)) / 2
}

// fit reports whether the sites have settled.
func (p *propagation) fit(mu, s []float64) bool {
	d := len(mu)
	p.d = d
	resize(d, &p.mean, &p.constant, &p.linear, &p.precision, &p.column)
	p.covariance = append(p.covariance[:0], s[:d*d]...)
	copy(p.mean, mu)
	clear(p.constant)
	clear(p.linear)
	clear(p.precision)
	for range 100 {
		var change float64
		for k := range d {
			change = max(change, p.update(k))
		}
		if !(change > settled) {
			return change >= 0
		}
	}
	return false
}

// settled is the change at which fit stops. The error left in log P is about its square.
const settled = 1e-3

// update refits site k, and returns the change in z_k's standardised moments.
func (p *propagation) update(k int) (change float64) {
	d, c := p.d, p.covariance
	mean, variance := p.mean[k], c[k*d+k]
	cavityMean, cavityVariance := p.cavity(k, mean, variance)
	sd := math.Sqrt(cavityVariance)
	_, gap, kept := normal.Moments(-cavityMean / sd)
	newMean, newVariance := -sd*gap, cavityVariance*kept
	shift, shrink := (newMean-mean)/variance, 1-newVariance/variance
	change = math.Abs(shift)*math.Sqrt(variance) + math.Abs(shrink)
	if change < settled/100 {
		return change
	}
	p.constant[k] += logDensityAtZero(newMean, newVariance) - logDensityAtZero(mean, variance)
	p.linear[k] = newMean/newVariance - cavityMean/cavityVariance
	p.precision[k] = 1/newVariance - 1/cavityVariance

	copy(p.column, c[k*d:][:k])
	for i := k; i < d; i++ {
		p.column[i] = c[i*d+k]
	}
	floats.AddScaled(p.mean, shift, p.column)
	for i, v := range p.column {
		floats.AddScaled(c[i*d:][:i+1], -v*shrink/variance, p.column[:i+1])
	}
	p.mean[k], c[k*d+k] = newMean, newVariance // without the cancellation
	return change
}

// logProb is the approximation's own value of log P.
func (p *propagation) logProb() (sum float64) {
	for k, mean := range p.mean {
		variance := p.covariance[k*p.d+k]
		cavityMean, cavityVariance := p.cavity(k, mean, variance)
		sum += normal.LogCDF(-cavityMean/math.Sqrt(cavityVariance)) - p.constant[k] +
			logDensityAtZero(mean, variance) - logDensityAtZero(cavityMean, cavityVariance)
	}
	return sum
}

// orders is the number of Hermite polynomials in the correction, from degree 0.
const orders = 7

// correction is the second-order term that logProb lacks; compare Opper, Paquet
// and Winther (2013), "Perturbative corrections for approximate inference in
// Gaussian latent variable models".
//
// Under the approximation, P over its approximate value is the mean of a
// product: for each k, the density of z_k with its true limit over that with
// its site. Each ratio is 1 plus Hermite polynomials of degree 3 and more, and
// Mehler's formula gives the mean of the product of any two.
func (p *propagation) correction() (sum float64) {
	d := p.d
	p.hermite = slices.Grow(p.hermite[:0], d)[:d]
	for i := range d {
		variance := p.covariance[i*d+i]
		cavityMean, cavityVariance := p.cavity(i, p.mean[i], variance)
		p.hermite[i], p.column[i] = hermiteMeans(-cavityMean/math.Sqrt(cavityVariance)), 1/math.Sqrt(variance)
		a := &p.hermite[i]
		for j, c := range p.covariance[i*d:][:i] {
			r, b := c*p.column[i]*p.column[j], &p.hermite[j]
			sum += r * r * r * (a[3]*b[3]*(1.0/6) + r*(a[4]*b[4]*(1.0/24)+r*(a[5]*b[5]*(1.0/120)+r*a[6]*b[6]*(1.0/720))))
		}
	}
	return sum
}

// hermiteMeans returns the means of the Hermite polynomials of a standard
// normal that is truncated above at b and then standardised. The recurrence
// comes from integration by parts.
func hermiteMeans(b float64) (h [orders]float64) {
	// Further out the shape hardly changes, and the recurrence loses its digits.
	mills, gap, variance := normal.Moments(max(-5, min(10, b)))
	sd := math.Sqrt(variance)
	top := gap / sd
	h[0] = 1
	before, atTop := 1.0, top
	for n := 1; n+1 < orders; n++ {
		h[n+1] = (float64(n)*h[n-1]*(1-variance) + sd*mills*(h[n]-atTop)) / variance
		before, atTop = atTop, top*atTop-float64(n)*before
	}
	return h
}
