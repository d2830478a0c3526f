package normal

import "math"

// smallP is the probability below which 2p − 1 has lost too many of p's digits.
const smallP = 1e-4

// Quantile returns the x with Φ(x) = p, for p from 0 to 1.
func Quantile(p float64) float64 {
	if p < smallP {
		return quantileLog(math.Log(p))
	}
	return math.Sqrt2 * math.Erfinv(2*p-1)
}

// quantileLog returns the x with log Φ(x) = logP, for logP ≤ 0.
func quantileLog(logP float64) float64 {
	switch {
	case logP > -smallP:
		return -Quantile(-math.Expm1(logP))
	case logP > -9:
		return Quantile(math.Exp(logP))
	case logP < -1e20:
		return -math.Sqrt2 * math.Sqrt(-logP)
	}
	// Start from Φ(x) ≈ φ(x)/|x|, and take two of Halley's steps.
	x := -math.Sqrt(-2*logP - math.Log(-4*math.Pi*logP))
	for range 2 {
		mills, gap, _ := Moments(x)
		step := (logP - LogPDF(x) + math.Log(mills)) / mills
		x += step / (1 - step*gap/2)
	}
	return x
}

// Below returns the u-quantile x of a standard normal X given X < b, which is
// a draw when u is uniform on (0, 1). It also returns gap = b − x > 0, which
// keeps its digits when b is far in the tail.
func Below(b, u float64) (x, gap float64) {
	if b > -reach {
		x = Quantile(u * CDF(b))
		return x, max(b-x, 0x1p-60)
	}
	// Newton's method, from the root of log u = −mills·gap − gap²/2.
	logU, mills := math.Log(u), Mills(b)
	gap = -2 * logU / mills / (1 + math.Sqrt(1-2*logU/mills/mills))
	for range 2 {
		next := Mills(b - gap)
		gap = max(gap+(gap*(b-gap/2)-math.Log(next/mills)-logU)/next, gap/2)
	}
	return b - gap, gap
}
