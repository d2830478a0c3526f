package family

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// correlation is a form for the correlations between a panel's periods. Its
// shape is Fisher's z of each free correlation, in which the log-likelihood is
// near quadratic, and which is 0 for independent errors. Its log prior is half the
// log of the determinant, and its margin the least variance of one period's
// error given the others.
type correlation interface {
	Names() []string
	Natural(dst, shape []float64) float64
	Invertible
	Regularised
	Bounded
	set(shape []float64) bool
	// between is the correlation of periods s > t.
	between(s, t int) float64
	// chain adds to dShape the effect of a derivative g by that correlation.
	chain(dShape []float64, s, t int, g float64)
	// correlate turns independent standard normal numbers into errors.
	correlate(x []float64)
}

// leastMargin is the least margin of a valid shape.
const leastMargin = 1e-8

func newCorrelation(form string, periods []string) correlation {
	n := len(periods)
	switch form {
	case "ar1":
		return &autoregressive{powers: make([]float64, n)}
	case "full":
		return &unstructured{periods: periods, matrix: make([]float64, n*n), inverse: make([]float64, n*n), factor: newTriangle(n)}
	}
	return &exchangeable{n: float64(n)}
}

// fisher writes the shape for correlations that may be anywhere from −1 to 1.
func fisher(shape, natural []float64) (float64, error) {
	for i, rho := range natural {
		if !(math.Abs(rho) < 1) {
			return 0, fmt.Errorf("a correlation is %v; give it a value between -1 and 1", rho)
		}
		shape[i] = math.Atanh(rho)
	}
	return 1, nil
}

func unFisher(dst, shape []float64) float64 {
	for i, z := range shape {
		dst[i] = math.Tanh(z)
	}
	return 1
}

// exchangeable gives every pair of n periods the same ρ. Its shape is half the
// log of the ratio of the matrix's two eigenvalues, 1 + (n−1)ρ and 1 − ρ.
type exchangeable struct{ n, rho float64 }

func (*exchangeable) Names() []string { return []string{"rho"} }

func (x *exchangeable) rhoOf(z float64) float64 { return 1 / (1 + x.n/math.Expm1(2*z)) }

func (x *exchangeable) eigenvalues() (common, rest float64) { return 1 + (x.n-1)*x.rho, 1 - x.rho }

func (x *exchangeable) Natural(dst, shape []float64) float64 {
	dst[0] = x.rhoOf(shape[0])
	return 1
}

func (x *exchangeable) Working(shape, natural []float64) (float64, error) {
	rho, least := natural[0], -1/(x.n-1)
	if !(rho > least && rho < 1) {
		return 0, fmt.Errorf("rho is %v; with %v periods, give it a value between %.4g and 1", rho, x.n, least)
	}
	shape[0] = math.Log1p(x.n*rho/(1-rho)) / 2
	return 1, nil
}

func (x *exchangeable) set(shape []float64) bool {
	x.rho = x.rhoOf(shape[0])
	return min(x.eigenvalues()) > leastMargin
}

func (x *exchangeable) between(_, _ int) float64 { return x.rho }

func (x *exchangeable) chain(dShape []float64, _, _ int, g float64) {
	common, rest := x.eigenvalues()
	dShape[0] += g * 2 * common * rest / x.n
}

func (x *exchangeable) correlate(e []float64) {
	common, rest := x.eigenvalues()
	mean := floats.Sum(e) / x.n
	floats.Scale(math.Sqrt(rest), e)
	floats.AddConst(mean*(math.Sqrt(common)-math.Sqrt(rest)), e)
}

func (x *exchangeable) LogPrior(grad []float64) float64 {
	common, rest := x.eigenvalues()
	grad[0] = -(x.n - 1) * x.rho
	return (math.Log(common) + (x.n-1)*math.Log(rest)) / 2
}

func (x *exchangeable) Margin() float64 {
	common, rest := x.eigenvalues()
	return common * rest / (common - x.rho)
}

// autoregressive gives periods that are k places apart the correlation ρᵏ.
type autoregressive struct{ powers []float64 }

func (*autoregressive) Names() []string                      { return []string{"rho"} }
func (*autoregressive) Natural(dst, shape []float64) float64 { return unFisher(dst, shape) }

func (*autoregressive) Working(shape, natural []float64) (float64, error) {
	return fisher(shape, natural)
}

// innovation is the variance of an error given the one before.
func (a *autoregressive) innovation() float64 { return 1 - a.powers[1]*a.powers[1] }

func (a *autoregressive) set(shape []float64) bool {
	rho, power := math.Tanh(shape[0]), 1.0
	for k := range a.powers {
		a.powers[k], power = power, power*rho
	}
	return a.Margin() > leastMargin
}

func (a *autoregressive) between(s, t int) float64 { return a.powers[s-t] }

func (a *autoregressive) chain(dShape []float64, s, t int, g float64) {
	dShape[0] += g * float64(s-t) * a.powers[s-t-1] * a.innovation()
}

func (a *autoregressive) correlate(e []float64) {
	for t := 1; t < len(e); t++ {
		e[t] = a.powers[1]*e[t-1] + math.Sqrt(a.innovation())*e[t]
	}
}

func (a *autoregressive) LogPrior(grad []float64) float64 {
	links := float64(len(a.powers) - 1)
	grad[0] = -links * a.powers[1]
	return links * math.Log(a.innovation()) / 2
}

func (a *autoregressive) Margin() float64 {
	if len(a.powers) == 2 {
		return a.innovation()
	}
	return a.innovation() / (2 - a.innovation())
}

// unstructured gives each pair of periods its own correlation.
type unstructured struct {
	periods         []string
	matrix, inverse []float64
	factor          triangle
}

// Names lists the upper triangle row by row.
func (u *unstructured) Names() (names []string) {
	for t, first := range u.periods {
		for _, second := range u.periods[t+1:] {
			names = append(names, "rho:"+first+":"+second)
		}
	}
	return names
}

// place is that of the pair s > t in Names.
func (u *unstructured) place(s, t int) int { return t*(2*len(u.periods)-t-1)/2 + s - t - 1 }

func (*unstructured) Natural(dst, shape []float64) float64 { return unFisher(dst, shape) }

func (u *unstructured) Working(shape, natural []float64) (float64, error) {
	scale, err := fisher(shape, natural)
	if err == nil && !newCorrelation("full", u.periods).set(shape) {
		return 0, errors.New("the rho values contradict each other; give them those of a positive definite matrix")
	}
	return scale, err
}

func (u *unstructured) set(shape []float64) bool {
	n := len(u.periods)
	for s := range n {
		u.matrix[s*n+s] = 1
		for t := range s {
			u.matrix[s*n+t] = math.Tanh(shape[u.place(s, t)])
		}
	}
	return u.factor.factor(u.matrix)
}

func (u *unstructured) between(s, t int) float64 { return u.matrix[s*len(u.periods)+t] }

func (u *unstructured) chain(dShape []float64, s, t int, g float64) {
	rho := u.between(s, t)
	dShape[u.place(s, t)] += g * (1 - rho*rho)
}

func (u *unstructured) correlate(e []float64) {
	for t := len(e) - 1; t >= 0; t-- {
		e[t] = floats.Dot(u.factor.row(t), e[:t+1])
	}
}

// precision returns the entry of the matrix's inverse for periods s ≥ t, after invert.
func (u *unstructured) precision(s, t int) float64 {
	n := len(u.periods)
	return floats.Dot(u.inverse[s*n:][s:n], u.inverse[t*n:][s:n])
}

// invert makes each row of inverse a column of the factor's inverse.
func (u *unstructured) invert() {
	n := len(u.periods)
	for t := range n {
		column := u.inverse[t*n:][:n]
		column[t] = 1 / u.factor.row(t)[t]
		for s := t + 1; s < n; s++ {
			row := u.factor.row(s)
			column[s] = -floats.Dot(row[t:s], column[t:s]) / row[s]
		}
	}
}

func (u *unstructured) LogPrior(grad []float64) (value float64) {
	clear(grad)
	u.invert()
	for s := range u.periods {
		value += math.Log(u.factor.row(s)[s])
		for t := range s {
			u.chain(grad, s, t, u.precision(s, t))
		}
	}
	return value
}

func (u *unstructured) Margin() float64 {
	u.invert()
	least := 1.0
	for t := range u.periods {
		least = min(least, 1/u.precision(t, t))
	}
	return least
}
