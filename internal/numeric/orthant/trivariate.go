package orthant

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// others lists the two variables other than each.
var others = [3][2]int{{1, 2}, {0, 2}, {0, 1}}

// edge is a multiple of ∂Φ₃/∂r for one pair: the pair's density at its limits
// i and j, times the chance that the third variable is then below its limit k.
type edge struct {
	density
	i, j, k float64 // the coefficients of the third's standardised limit
}

func (e *edge) third(i, j, k float64) float64 { return e.i*i + e.j*j + e.k*k }

// trivariate is Φ₃(h; R) for one R. Plackett's identity is integrated along
// the line from the identity matrix to R; see Genz (2004), "Numerical
// computation of rectangular bivariate and trivariate normal and t
// probabilities".
//
// Each array is indexed by the variable that is left out, or conditioned on.
type trivariate struct {
	r       [3]float64
	inverse [3]float64 // 1/√(1−r²)
	given   [3]bivariate
	end     [3]edge
	nodes   [3][]edge
}

func (t *trivariate) set(r [3]float64, depth float64) bool {
	t.r = r
	for k := range 3 {
		t.inverse[k] = 1 / math.Sqrt((1-r[k])*(1+r[k]))
		t.nodes[k] = t.nodes[k][:0]
	}
	var logDet float64
	for k, o := range others {
		partial := math.FMA(-r[o[0]], r[o[1]], r[k]) * t.inverse[o[0]] * t.inverse[o[1]]
		if !t.given[k].set(partial, depth) {
			return false
		}
		logDet -= 2 * math.Log(t.given[k].inverse*t.inverse[o[0]]*t.inverse[o[1]]) / 3
	}
	// With the share left of the line still to go, the determinant is a cubic.
	squares, product := r[0]*r[0]+r[1]*r[1]+r[2]*r[2], r[0]*r[1]*r[2]
	c := [4]float64{math.Exp(logDet), 2*squares - 6*product, 6*product - squares, -2 * product}
	determinant := func(left float64) float64 { return c[0] + left*(c[1]+left*(c[2]+left*c[3])) }
	// Newton's method nears its root beyond R without passing it.
	beyond := 0.0
	for range 4 {
		slope := c[1] - beyond*(2*c[2]-3*beyond*c[3])
		if !(slope > 0) || beyond > 100 {
			break
		}
		beyond += max(0, determinant(-beyond)/slope)
	}
	if squares < 1e-4 {
		beyond = 50
	}
	beyond = max(beyond, 1e-18)
	for k := range 3 {
		t.end[k] = t.edge(k, 0, 1, c[0])
	}
	path(beyond, math.Sqrt(4*squares/3), depth, func(left, weight float64) {
		for k := range 3 {
			t.nodes[k] = append(t.nodes[k], t.edge(k, left, weight*r[k], determinant(left)))
		}
	})
	return true
}

func (t *trivariate) edge(k int, left, weight, determinant float64) edge {
	r := t.r[k]
	plus, minus := 1+r-left*r, 1-r+left*r
	ij, ik, jk := r*(1-left), t.r[others[k][1]]*(1-left), t.r[others[k][0]]*(1-left)
	scale := 1 / math.Sqrt(plus*minus*determinant)
	return edge{newDensity(weight, plus, minus), math.FMA(ij, jk, -ik) * scale, math.FMA(ij, ik, -jk) * scale, plus * minus * scale}
}

func (t *trivariate) cdf(h [3]float64) float64 {
	p := normal.CDF(h[0]) * normal.CDF(h[1]) * normal.CDF(h[2])
	for k, o := range others {
		hi, hj, hk, nodes := h[o[0]], h[o[1]], h[k], t.nodes[k]
		for n := range nodes {
			if e := &nodes[n]; e.third(hi, hj, hk) > lowestLimit {
				if density := e.at(hi, hj); density != 0 {
					p += density * normal.CDF(e.third(hi, hj, hk))
				}
			}
		}
	}
	return p
}

// conditional returns the other variables' standardised limits when variable k is x.
func (t *trivariate) conditional(h *[3]float64, k int, x float64) (float64, float64) {
	i, j := others[k][0], others[k][1]
	return (h[i] - t.r[j]*x) * t.inverse[j], (h[j] - t.r[i]*x) * t.inverse[i]
}

func (t *trivariate) logCDF(h [3]float64) float64 {
	if p := t.cdf(h); p > ordinary {
		return math.Log(min(p, 1))
	}
	if s, ok := remote(h, t.r); ok {
		return s.logP
	}
	return t.logTail(h)
}

// logTail integrates over the variable whose limit binds hardest.
func (t *trivariate) logTail(h [3]float64) float64 {
	_, force := nearest(h, t.r)
	k := 0
	for i := range force {
		if force[i] > force[k] {
			k = i
		}
	}
	return logIntegral(h[k], min(h[k], 0), 1/(1+force[k]), func(x float64) float64 {
		return normal.LogPDF(x) + t.given[k].logCDF(t.conditional(&h, k, x))
	})
}

func (t *trivariate) slopes(h [3]float64) (s slopes) {
	if p := t.cdf(h); p > ordinary {
		s.logP = math.Log(min(p, 1))
		for k, o := range others {
			hi, hj := h[o[0]], h[o[1]]
			s.first[k] = normal.PDF(h[k]) * t.given[k].cdf(t.conditional(&h, k, h[k])) / p
			s.mixed[k] = t.end[k].at(hi, hj) * normal.CDF(t.end[k].third(hi, hj, h[k])) / p
		}
		return s
	}
	if s, ok := remote(h, t.r); ok {
		return s
	}
	s.logP = t.logTail(h)
	for k, o := range others {
		hi, hj := h[o[0]], h[o[1]]
		s.first[k] = math.Exp(normal.LogPDF(h[k]) + t.given[k].logCDF(t.conditional(&h, k, h[k])) - s.logP)
		s.mixed[k] = math.Exp(t.end[k].logAt(hi, hj) + normal.LogCDF(t.end[k].third(hi, hj, h[k])) - s.logP)
	}
	return s
}

// nearest finds the most likely point of x < h, where x has the correlations
// r. It returns the point's squared Mahalanobis length and the limits'
// Lagrange multipliers, as the best solution of the dual problem over every
// set of binding limits. A limit of +Inf never binds.
func nearest(h, r [3]float64) (length float64, force [3]float64) {
	try := func(f [3]float64) {
		var l float64
		for i := range f {
			if !(f[i] >= 0 && f[i] <= math.MaxFloat64) {
				return
			}
			if f[i] > 0 {
				l -= f[i] * h[i]
			}
		}
		if l > length {
			length, force = l, f
		}
	}
	var all [3]float64
	determinant := (1-r[0]*r[0])*(1-r[1]*r[1]) - (r[2]-r[0]*r[1])*(r[2]-r[0]*r[1])
	for k, o := range others {
		i, j := o[0], o[1]
		var one, two [3]float64
		minor := (1 - r[k]) * (1 + r[k])
		one[k] = -h[k]
		two[i], two[j] = (r[k]*h[j]-h[i])/minor, (r[k]*h[i]-h[j])/minor
		try(one)
		try(two)
		all[k] = -(minor*h[k] + (r[k]*r[i]-r[j])*h[i] + (r[k]*r[j]-r[i])*h[j]) / determinant
	}
	try(all)
	return length, force
}

// remote returns the leading term of the slopes when log P is below −1e9.
// There the leading term has more digits than a difference of logarithms.
func remote(h, r [3]float64) (s slopes, ok bool) {
	length, force := nearest(h, r)
	if length < 2e9 {
		return s, false
	}
	return slopes{-length / 2, force, [3]float64{force[1] * force[2], force[0] * force[2], force[0] * force[1]}}, true
}
