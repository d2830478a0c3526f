package family

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

const expectedValue = "expected"

// censoredNormal predicts tobit's outcomes from the reported σ.
type censoredNormal struct {
	family      Family
	outcomes    []string
	left, right float64
	// sigma and the coefficients' scale, and their gradients in the shape.
	sigma, scale   float64
	dSigma, dScale []float64
}

func (t *tobit) formulas() formulas {
	c := &censoredNormal{family: t, left: t.left, right: t.right, outcomes: []string{"uncensored"}}
	if !math.IsInf(t.left, 0) {
		c.outcomes = []string{"left", "uncensored"}
	}
	if !math.IsInf(t.right, 0) {
		c.outcomes = append(c.outcomes, "right")
	}
	c.outcomes = append(c.outcomes, expectedValue)
	return c
}

func (c *censoredNormal) names() []string { return c.outcomes }

func (c *censoredNormal) set(shape []float64) float64 {
	at := func(shape []float64) (sigma, scale float64) {
		natural := []float64{0}
		scale = c.family.Natural(natural, shape)
		return natural[0], scale
	}
	c.sigma, c.scale = at(shape)
	c.dSigma, c.dScale = c.dSigma[:0], c.dScale[:0]
	for i, x := range shape {
		h := 1e-5 * x // the shape is 1/σ, in any units
		up, down := slices.Clone(shape), slices.Clone(shape)
		up[i], down[i] = x+h, x-h
		sigmaUp, scaleUp := at(up)
		sigmaDown, scaleDown := at(down)
		c.dSigma, c.dScale = append(c.dSigma, (sigmaUp-sigmaDown)/(2*h)), append(c.dScale, (scaleUp-scaleDown)/(2*h))
	}
	return c.sigma
}

// derive fills l for an outcome. With a and b the limits in standard units,
//
//	E y = left·Φ(a) + right·Φ(−b) + μ(Φ(b) − Φ(a)) + σ(φ(a) − φ(b)).
func (c *censoredNormal) derive(l *local, outcome int, mean float64) {
	mu := mean / c.scale
	a, b := (c.left-mu)/c.sigma, (c.right-mu)/c.sigma
	// beyond gives the mass below a limit z, its density, and its derivative in σ.
	beyond := func(z float64) (mass, density, dSigma float64) {
		if math.IsInf(z, 0) {
			return 0, 0, 0
		}
		return normal.CDF(z), normal.PDF(z), -z * normal.PDF(z) / c.sigma
	}
	below, densityA, dBelow := beyond(a)
	above, densityB, dAbove := beyond(-b)
	between := math.Exp(normal.LogInterval(a, b))
	var dMu, dSigma float64
	switch c.outcomes[outcome] {
	case "left":
		l.value, dMu, dSigma = below, -densityA/c.sigma, dBelow
	case "right":
		l.value, dMu, dSigma = above, densityB/c.sigma, dAbove
	case expectedValue:
		l.value, dMu, dSigma = mu*between+c.sigma*(densityA-densityB), between, densityA-densityB
		if below > 0 {
			l.value += c.left * below
		}
		if above > 0 {
			l.value += c.right * above
		}
	default:
		l.value, dMu, dSigma = between, (densityA-densityB)/c.sigma, -dBelow-dAbove
	}
	l.dMean[0] = dMu / c.scale
	for i := range l.dShape {
		l.dShape[i] = dSigma*c.dSigma[i] - dMu*mu/c.scale*c.dScale[i]
	}
}
