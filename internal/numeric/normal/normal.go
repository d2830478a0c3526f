// Package normal is the standard normal distribution in float64, with full
// relative accuracy to any depth of either tail. No function returns NaN for
// finite arguments in its domain.
package normal

import "math"

// LogRoot2Pi is log √(2π).
const LogRoot2Pi = 0.91893853320467274178032973640562

// Within ±reach, Φ is a Taylor polynomial about the nearest of evenly spaced
// knots. That is several times faster than math.Erfc, and the quadratures
// spend most of their time here.
const (
	reach        = 8
	knotsPerUnit = 64
)

var taylor = func() (t [2*reach*knotsPerUnit + 1][8]float64) {
	for i := range t {
		x := float64(i)/knotsPerUnit - reach
		t[i][0] = math.Erfc(-x/math.Sqrt2) / 2
		// The derivatives obey Φ⁽ⁿ⁺¹⁾ = −xΦ⁽ⁿ⁾ − (n−1)Φ⁽ⁿ⁻¹⁾.
		before, derivative, factorial := 0.0, PDF(x), 1.0
		for n := 1; n < len(t[i]); n++ {
			factorial *= float64(n)
			t[i][n] = derivative / factorial
			before, derivative = derivative, -x*derivative-float64(n-1)*before
		}
	}
	return t
}()

// nearestKnot returns the index of the knot nearest x, and x less that knot.
// Adding a number whose last place is one knot does the rounding; perUnit is a
// power of two.
func nearestKnot(x, first, perUnit float64) (index uint32, rest float64) {
	shift := 0x1p52/perUnit - first
	rounded := x + shift
	return uint32(math.Float64bits(rounded)), x - (rounded - shift)
}

// LogPDF returns log φ(x).
func LogPDF(x float64) float64 { return -x*x/2 - LogRoot2Pi }

// PDF returns φ(x).
func PDF(x float64) float64 { return math.Exp(LogPDF(x)) }

// CDF returns Φ(x).
func CDF(x float64) float64 {
	if !(x > -reach && x < reach) {
		return math.Erfc(-x/math.Sqrt2) / 2
	}
	i, t := nearestKnot(x, -reach, knotsPerUnit)
	c, t2 := &taylor[i], t*t
	return c[0] + (c[1]*t + t2*(c[2]+c[3]*t) + t2*t2*(c[4]+c[5]*t+t2*(c[6]+c[7]*t)))
}

// LogCDF returns log Φ(x).
func LogCDF(x float64) float64 {
	switch {
	case x > 2:
		return math.Log1p(-CDF(-x))
	case x > -reach:
		return math.Log(CDF(x))
	case math.IsInf(x, -1):
		return x
	}
	return LogPDF(x) - math.Log(Mills(x))
}

// Mills returns the inverse Mills ratio φ(x)/Φ(x), the derivative of LogCDF.
func Mills(x float64) float64 {
	mills, _, _ := Moments(x)
	return mills
}

// Moments describes a standard normal X given X < b. Its mean is −mills, its
// mean distance from the bound is gap = b + mills, and its variance is
// 1 − mills·gap. The last two are computed without cancellation.
func Moments(b float64) (mills, gap, variance float64) {
	if b > 40 {
		return 0, b, 1
	}
	if b > -reach {
		mills = PDF(b) / CDF(b)
		return mills, b + mills, 1 - mills*(b+mills)
	}
	// Laplace's continued fraction: mills = y + 1/(y + 2/(y + 3/(y + …))).
	y, rest := -b, 0.0
	terms := 18.0
	if y > 30 {
		terms = 8
	}
	for n := terms; n >= 2; n-- {
		rest = n / (y + rest)
	}
	gap = 1 / (y + rest)
	return y + gap, gap, gap * (rest - gap)
}

// LogRatio returns log Φ(b+step) − log Φ(b), without the cancellation of that
// difference in the far tail.
func LogRatio(b, step float64) float64 {
	if b > -reach || b+step > -reach {
		return LogCDF(b+step) - LogCDF(b)
	}
	return -step*(b+step/2) - math.Log(Mills(b+step)/Mills(b))
}

// LogInterval returns log(Φ(b) − Φ(a)), which is −Inf unless a < b. Either end
// may be infinite.
func LogInterval(a, b float64) float64 {
	logP, _, _ := Interval(a, b)
	return logP
}

// Interval returns LogInterval and its derivatives by a and by b.
func Interval(a, b float64) (logP, dA, dB float64) {
	switch {
	case !(a < b):
		return math.Inf(-1), 0, 0
	case a+b > 0:
		logP, dA, dB = Interval(-b, -a)
		return logP, -dB, -dA
	case math.IsInf(b-a, 1):
		return LogCDF(b), 0, Mills(b)
	}
	width, middle := b-a, a/2+b/2
	if width*(1-middle) < 1e-3 {
		// The ends' probabilities would cancel, so expand about the middle.
		p := width * (1 + (middle*width*middle*width-width*width)/24)
		tilt, bend := middle*width/2, width*width/8
		return LogPDF(middle) + math.Log(p), -math.Exp(tilt-bend) / p, math.Exp(-tilt-bend) / p
	}
	logShare := LogRatio(b, -width) // of Φ(b) that lies below a
	dB = Mills(b) / -math.Expm1(logShare)
	return LogCDF(b) + logOneMinusExp(logShare), -dB * math.Exp(width*middle), dB
}

// logOneMinusExp returns log(1 − eˣ) for x < 0.
func logOneMinusExp(x float64) float64 {
	if x > -math.Ln2 {
		return math.Log(-math.Expm1(x))
	}
	return math.Log1p(-math.Exp(x))
}

// LogAdd returns log(eᵃ + eᵇ).
func LogAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}
