package family

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
)

// quickLine scores a choice under independent errors on the vector kernels, once an estimator has asked for that.
type quickLine struct {
	wanted bool
	line   orthant.Line
	// c and sd are those that line was last set to, which mostly stay.
	c  float64
	sd []float64
}

// score overwrites g, unless the kernels are not wanted, not precise, or slower than the closed form for one rival.
func (q *quickLine) score(g *orthant.Gradient, mu []float64, c float64, sd []float64) (logProb float64, ok bool) {
	if !q.wanted || len(mu) < 2 {
		return 0, false
	}
	if c != q.c || !slices.Equal(sd, q.sd) {
		q.c, q.sd = c, append(q.sd[:0], sd...)
		q.line.Set(c, sd)
	}
	if logProb, ok = q.line.Integrate(mu); ok {
		q.line.Gradient(g)
	}
	return logProb, ok
}
