package normal

import "math"

// From lowest to reach, log Φ is a Taylor polynomial about the nearest knot.
const (
	lowest          = -16
	logKnotsPerUnit = 32
)

var logTaylor = func() (t [(reach-lowest)*logKnotsPerUnit + 1][6]float64) {
	for i := range t {
		x := float64(i)/logKnotsPerUnit + lowest
		// The series m of the inverse Mills ratio, and g of x + m, obey m′ = −mg.
		var m, g [5]float64
		m[0], g[0], _ = Moments(x)
		g[1] = 1
		for n := 1; n < len(m); n++ {
			for k := range n {
				m[n] -= m[k] * g[n-1-k] / float64(n)
			}
			g[n] += m[n]
		}
		t[i][0] = LogCDF(x)
		for n, c := range m {
			t[i][n+1] = c / float64(n+1)
		}
	}
	return t
}()

// SumLogCDF returns Σ log Φ(x[i]) and writes each Mills(x[i]) to mills. It is
// several times faster than those functions because its errors, below 1e-10,
// are absolute.
func SumLogCDF(mills, x []float64) (sum float64) {
	mills = mills[:len(x)]
	for i, v := range x {
		if !(v > lowest && v < reach) {
			mills[i] = 0
			if !(v > 0) {
				mills[i] = Mills(v)
				sum += LogPDF(v) - math.Log(mills[i])
			}
			continue
		}
		k, t := nearestKnot(v, lowest, logKnotsPerUnit)
		c := &logTaylor[k]
		// Horner's rule, for the polynomial p and its derivative d together.
		p := c[4] + t*c[5]
		d := p + t*c[5]
		p = c[3] + t*p
		d = p + t*d
		p = c[2] + t*p
		d = p + t*d
		p = c[1] + t*p
		mills[i] = p + t*d
		sum += c[0] + t*p
	}
	return sum
}
