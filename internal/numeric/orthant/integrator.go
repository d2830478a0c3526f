package orthant

import "math"

// Integrator computes log P in any number of dimensions.
type Integrator struct {
	exact       Exact
	propagation propagation
	sampler     Sampler
}

// The corrected expectation propagation is trusted while its correction is
// below trusted, and has given way wholly to simulation at twice that.
const (
	trusted        = 0.06
	simulatedPairs = 256
)

// LogProb returns log P for the mean mu and the covariance s, or −Inf if s is
// found not to be positive definite. It is deterministic, and exact up to
// MaxExact dimensions.
//
// Beyond that it is expectation propagation with a second-order correction,
// which is smooth in mu and s, with an error of about 0.001. When many limits
// are nearly the same the correction is large, and the GHK simulator takes
// over. Its error is about 0.005, and it jumps by as much where its order of
// the variables changes.
func (n *Integrator) LogProb(mu, s []float64) float64 {
	if len(mu) <= MaxExact {
		if !n.exact.Set(s, len(mu)) {
			return math.Inf(-1)
		}
		return n.exact.LogProb(mu)
	}
	logProb, doubt := 0.0, 1.0
	if p := &n.propagation; p.fit(mu, s) {
		correction := p.correction()
		if v := p.logProb() + correction; math.Abs(v) < 1e9 {
			logProb, doubt = v, max(0, min(1, math.Abs(correction)/trusted-1))
		}
	}
	if doubt > 0 {
		if !n.sampler.Set(mu, s) {
			return math.Inf(-1)
		}
		logProb = (1-doubt)*logProb + doubt*n.sampler.logProb(simulatedPairs)
	}
	return min(0, logProb)
}
