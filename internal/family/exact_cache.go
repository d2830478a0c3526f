package family

import "github.com/sauss-stream/sauss-stream/internal/numeric/orthant"

// exactCache keeps the quadratures for the covariances that recur between one
// Set and the next. What it holds changes the time that a score takes, and
// never its value.
type exactCache [64]struct {
	absent, outcome, version uint64
	exact                    orthant.Exact
}

// get returns the quadrature for the d×d covariance that belongs to a set of
// rows, an outcome, and a count of Sets. It returns nil if d is too large, or
// the covariance is singular to rounding.
func (c *exactCache) get(absent, outcome, version uint64, d int, covariance func() []float64) *orthant.Exact {
	if d > orthant.MaxExact {
		return nil
	}
	slot := &c[(absent*0x9e3779b97f4a7c15>>58+outcome)%uint64(len(c))]
	if slot.absent != absent || slot.outcome != outcome || slot.version != version {
		slot.absent, slot.outcome, slot.version = absent, outcome, version
		if !slot.exact.Set(covariance(), d) {
			slot.version = 0
			return nil
		}
	}
	return &slot.exact
}
