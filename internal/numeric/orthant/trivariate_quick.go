package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// quickTrivariate is a [trivariate] in single precision, on the vector kernels.
// Every term of the probability and of its slopes is a [vec.Bell] of the limits.
type quickTrivariate struct {
	source trivariate
	// last is the variable that is left out of the weakest correlation; see [quickTrivariate.whiten].
	last int
	// ends has the terms that are not integrals, three of each kind.
	ends [1]vec.Bell
	// nodes has the probability's integral in the first wholeLanes, and then
	// that of each conditional probability in givenLanes.
	nodes []vec.Bell
}

// The first lanes of the kinds of ends: Φ and φ of each limit, Φ of the two
// other limits when one variable is at its own, and the mixed derivatives.
const belowLane, densityLane, firstLane, secondLane, mixedLane = 0, 3, 6, 9, 12

const (
	givenLanes = 3
	wholeLanes = vec.Lanes - 3*givenLanes
	// quickLeast is the probability down to which the rough quadrature leaves six digits.
	quickLeast = 1e-3
	// Negative correlations cancel the terms for independence. Where those are over
	// mostCancelled times the probability, the sum is taken in double precision.
	mostCancelled = 5
	// quickFarthest keeps a limit finite. Beyond it a variable is free, or the event impossible.
	quickFarthest = 1e6
	// slightest is the weight under which a term is left out, as its products could be subnormal.
	slightest = 1e-12
)

// form holds the coefficients of a linear function of the whitened limits.
type form struct{ x, y, z float64 }

func (f form) times(w float64) form { return form{w * f.x, w * f.y, w * f.z} }

func (f form) plus(w float64, g form) form { return form{f.x + w*g.x, f.y + w*g.y, f.z + w*g.z} }

func (f form) put(coefficients *[3]vec.Vector, lane int) {
	coefficients[0][lane], coefficients[1][lane], coefficients[2][lane] = float32(f.x), float32(f.y), float32(f.z)
}

// put makes an empty lane d at x and y, times Φ(c).
func put(bell *vec.Bell, lane int, d density, x, y, c form) {
	if lane %= vec.Lanes; math.Abs(d.weight) > slightest {
		bell.Weight[lane] = float32(d.weight * math.Sqrt2 * math.SqrtPi)
		x.plus(1, y).times(d.sum).put(&bell.First, lane)
		x.plus(-1, y).times(d.difference).put(&bell.Second, lane)
		c.put(&bell.Limit, lane)
	}
}

// whiten standardises each limit given those before it. Near a singular R the terms are steep
// in the limits, and would magnify their rounding. In these numbers no term is.
func (q *quickTrivariate) whiten(h *[3]float64) vec.Point {
	t, k := &q.source, q.last
	hi, hj := h[others[k][0]], h[others[k][1]]
	return vec.Point{float32(hi), float32((hj - t.r[k]*hi) * t.inverse[k]), float32(t.end[k].third(hi, hj, h[k]))}
}

// limits inverts whiten.
func (q *quickTrivariate) limits() (h [3]form) {
	t, k := &q.source, q.last
	i, j, e := others[k][0], others[k][1], &t.end[k]
	h[i], h[j] = form{x: 1}, form{x: t.r[k], y: 1 / t.inverse[k]}
	h[k] = form{z: 1}.plus(-e.i, h[i]).plus(-e.j, h[j]).times(1 / e.k)
	return h
}

func (q *quickTrivariate) set(r [3]float64) bool {
	t := &q.source
	if !t.set(r, rough) {
		return false
	}
	count := (3*len(t.nodes[0]) + wholeLanes - 1) / wholeLanes
	for k := range t.given {
		count = max(count, (len(t.given[k].nodes)+givenLanes-1)/givenLanes)
	}
	q.ends, q.nodes = [1]vec.Bell{}, append(q.nodes[:0], make([]vec.Bell, count)...)
	q.last = floats.MinIdx(t.inverse[:])
	limits := q.limits()
	var zero form // Φ of which is a half, so that its weight is doubled
	one, ends, whole := density{weight: 1}, &q.ends[0], 0
	for k, o := range others {
		i, j := o[0], o[1]
		hi, hj, hk := limits[i], limits[j], limits[k]
		third := func(e *edge) form { return hi.times(e.i).plus(e.j, hj).plus(e.k, hk) }
		x, y := hi.plus(-r[j], hk).times(t.inverse[j]), hj.plus(-r[i], hk).times(t.inverse[i])
		put(ends, belowLane+k, one, zero, zero, hk)
		put(ends, densityLane+k, density{weight: math.Sqrt2 / math.SqrtPi, sum: math.Sqrt2 / 2}, hk, zero, zero)
		put(ends, firstLane+k, one, zero, zero, x)
		put(ends, secondLane+k, one, zero, zero, y)
		put(ends, mixedLane+k, t.end[k].density, hi, hj, third(&t.end[k]))
		for n := range t.nodes[k] {
			e := &t.nodes[k][n]
			put(&q.nodes[whole/wholeLanes], whole%wholeLanes, e.density, hi, hj, third(e))
			whole++
		}
		for n, d := range t.given[k].nodes {
			d.weight *= 2
			put(&q.nodes[n/givenLanes], wholeLanes+k*givenLanes+n%givenLanes, d, x, y, zero)
		}
	}
	return true
}

// slopes reports false if the probability is too small, or a limit too far.
func (q *quickTrivariate) slopes(h [3]float64) (s slopes, ok bool) {
	if !(math.Abs(h[0])+math.Abs(h[1])+math.Abs(h[2]) < quickFarthest) {
		return s, false
	}
	var ends, sums vec.Vector
	at := q.whiten(&h)
	vec.AddBells(&ends, q.ends[:], &at)
	vec.AddBells(&sums, q.nodes, &at)
	largest := float64(ends[belowLane]) * float64(ends[belowLane+1]) * float64(ends[belowLane+2])
	p := largest
	for _, x := range sums[:wholeLanes] {
		p += float64(x)
	}
	if !(p > quickLeast) {
		return s, false
	}
	inverse := 1 / p
	for k := range 3 {
		given, density := float64(ends[firstLane+k])*float64(ends[secondLane+k]), float64(ends[densityLane+k])
		largest += density * given
		for _, x := range sums[wholeLanes+k*givenLanes:][:givenLanes] {
			given += float64(x)
		}
		s.first[k], s.mixed[k] = density*given*inverse, float64(ends[mixedLane+k])*inverse
	}
	if largest > mostCancelled*p {
		return q.source.slopes(h), true
	}
	s.logP = math.Log(min(p, 1))
	return s, true
}
