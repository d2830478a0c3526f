package vec

import "math"

// Bell has in each lane the function Weight·exp(−a² − b²)·Φ(c)/√(2π) of three
// numbers. a, b and c are linear in them, with the coefficients First, Second and Limit.
type Bell struct {
	Weight               Vector
	First, Second, Limit [3]Vector
}

// Point is the three numbers.
type Point [3]float32

// AddBells adds the bells' values at x to sum, lane by lane. So that no product
// is subnormal, the exponential is 0 below e⁻³⁰, and Φ is 0 or 1 beyond ±6.5.
func AddBells(sum *Vector, bells []Bell, x *Point) {
	if len(bells) > 0 {
		addBells(sum, bells, x)
	}
}

func addBellsGo(sum *Vector, bells []Bell, x *Point) {
	for i := range bells {
		b := &bells[i]
		for lane, weight := range &b.Weight {
			form := func(c *[3]Vector) float32 { return x[0]*c[0][lane] + x[1]*c[1][lane] + x[2]*c[2][lane] }
			first, second := form(&b.First), form(&b.Second)
			if squares := first*first + second*second; weight != 0 && squares < -leastExponent {
				sum[lane] += power(-math.Log2E*squares) * weight * cdf(form(&b.Limit))
			}
		}
	}
}

func cdf(a float32) float32 {
	var tail float32
	if t := max(a, -a); t < weightedLimit {
		num, den := tailRatio(t)
		tail = density(t) * num / den
	}
	if a < 0 {
		return tail
	}
	return 1 - tail
}
