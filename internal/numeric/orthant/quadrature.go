package orthant

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// rule is a quadrature rule on [0, 1].
type rule struct{ x, weight []float64 }

// legendre[n] is the Gauss–Legendre rule with n nodes.
var legendre = func() (rules [21]rule) {
	for n := 2; n < len(rules); n++ {
		rules[n] = rule{make([]float64, n), make([]float64, n)}
		quad.Legendre{}.FixedLocations(rules[n].x, rules[n].weight, 0, 1)
	}
	return rules
}()

const (
	// A depth is about minus the logarithm of the absolute error in Plackett's
	// identity. These give about 1e-15 and, with half the nodes, 1e-9.
	precise, rough = 38, 19
	// A term counts from lowestExponent and from the normal limit lowestLimit, beside any ordinary probability.
	lowestExponent, lowestLimit = -60, -9
)

// path visits the nodes of a rule for the line from independence to a
// correlation matrix, each given as the share of the line that is left. The
// integrand is singular at the distance beyond past the line's end, and no
// nearer than 1/size before its start. Panels shrink towards the end in
// proportion, and each has the nodes for the given depth.
func path(beyond, size, depth float64, visit func(left, weight float64)) {
	for far := 1.0; far > 0; {
		near := max(0, (far+beyond)/4-beyond)
		if beyond > 1 {
			near = 0
		}
		length := far - near
		room := min(beyond+near, 1/size+1-far, 100) / length
		// The error falls by this factor, in logarithms, with each node.
		rate := 2 * math.Acosh(1+2*room)
		nodes := legendre[max(3, min(len(legendre)-1, int((depth+math.Log(length)/2)/rate)+1))]
		for i, x := range nodes.x {
			visit(near+length*x, length*nodes.weight[i])
		}
		far = near
	}
}

// clenshawCurtis returns the rule with n+1 nodes, for even n.
func clenshawCurtis(n int) rule {
	r := rule{make([]float64, n+1), make([]float64, n+1)}
	for k := range r.x {
		angle, w := math.Pi*float64(k)/float64(n), 1.0
		for j := 2; j <= n; j += 2 {
			term := 2 * math.Cos(float64(j)*angle) / float64(j*j-1)
			if j == n {
				term /= 2
			}
			w -= term
		}
		if k == 0 || k == n {
			w /= 2
		}
		r.x[k], r.weight[k] = (1-math.Cos(angle))/2, w/float64(n)
	}
	return r
}

// The coarse rule's nodes are every second one of the fine rule's. Both
// include the ends, so no cliff of a log-concave function can hide from them.
var fine, coarse = clenshawCurtis(24), clenshawCurtis(12)

// logIntegral returns the log of the integral of exp f up to top, which may be
// +Inf, for a concave f. The search for f's peak begins at start with steps of
// width; they affect only the time taken.
func logIntegral(top, start, width float64, f func(float64) float64) float64 {
	peak, height := summit(top, start, width, f)
	// Panels run out from the peak, each much longer than the last.
	type panel struct{ from, to float64 }
	var stack [96]panel
	n, bulk := 0, 0.0
	for _, side := range [2]float64{-1, 1} {
		step := 3 * width
		reach := func() float64 { return min(top, peak+side*step) }
		for f(reach()) < height-12 && step > 1e-15*math.Abs(peak)+1e-300 {
			step /= 4
		}
		for from := peak; n < len(stack)/2 && (side < 0 || from < top); step *= 3 {
			to := reach()
			stack[n], n = panel{from, to}, n+1
			drop := height - f(to)
			bulk = max(bulk, math.Abs(to-peak)/max(1, drop))
			if from = to; !(drop < 30) {
				break
			}
		}
	}
	tolerance, total := bulk*(2e-8+1e-14*math.Abs(height)), 0.0
	for budget := 200; n > 0; budget-- {
		n--
		from, length := stack[n].from, stack[n].to-stack[n].from
		var good, rough float64
		for i, x := range fine.x {
			y := math.Exp(min(f(from+length*x)-height, 30))
			good += fine.weight[i] * y
			if i%2 == 0 {
				rough += coarse.weight[i/2] * y
			}
		}
		if math.Abs((good-rough)*length) > tolerance && budget > 0 && n+2 <= len(stack) {
			stack[n], stack[n+1] = panel{from, from + length/2}, panel{from + length/2, stack[n].to}
			n += 2
			continue
		}
		total += good * math.Abs(length)
	}
	return height + math.Log(total)
}

// summit returns a point no higher than top where the concave f is within
// about 1 of its maximum, and f there.
func summit(top, start, width float64, f func(float64) float64) (peak, height float64) {
	// Walk uphill, ever faster, until a < b ≤ c bracket the maximum.
	a, b, c := start-width, start, min(top, start+width)
	fa, fb, fc := f(a), f(b), f(c)
	for range 200 {
		if fa > fb {
			a, b, c, fb, fc = a-2*(b-a), a, b, fa, fb
			fa = f(a)
		} else if fc > fb {
			a, b, c, fa, fb = b, c, min(top, c+2*(c-b)), fb, fc
			fc = f(c)
		} else {
			break
		}
	}
	for range 200 {
		// By concavity each chord, extended, lies above the other side.
		if b < c && (fb-fa)*(c-b) <= b-a && (fb-fc)*(b-a) <= c-b || b == c && fb-fa < 1 {
			break
		}
		x := b + 0.382*(c-b)
		if b-a > c-b {
			x = b - 0.382*(b-a)
		}
		if x == b {
			break
		}
		switch fx := f(x); {
		case fx > fb && x > b:
			a, fa, b, fb = b, fb, x, fx
		case fx > fb:
			c, fc, b, fb = b, fb, x, fx
		case x > b:
			c, fc = x, fx
		default:
			a, fa = x, fx
		}
	}
	return b, fb
}
