package recursion

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// changes watches for the three reasons to end a stage: information that is new,
// that surges, or that fades. An average over time is efficient only without them.
type changes struct {
	// frozen lists the separated coefficients, which are held still, and wake
	// the score at which each deserves a new pilot.
	frozen []int
	wake   []float64
	// unidentified follows from the preconditioner, and is nil for most stages.
	unidentified []direction
	// typical is a score's mean length, and excess the CUSUM of lengths over it.
	typical, excess float64
}

// direction is one on which the stage has no information.
type direction struct {
	vector []float64
	// threshold is the score along vector that would be news.
	threshold float64
	frozen    bool
}

func (s *stage) findUnidentified() {
	s.unidentified = nil
	for _, i := range s.metric.Dropped {
		d := direction{vector: s.metric.Null(i), threshold: newsShare * s.metric.Scale(i) / math.Sqrt(float64(s.renewed))}
		if k := slices.Index(s.frozen, i); k >= 0 {
			d.threshold, d.frozen = s.wake[k], true
		}
		s.unidentified = append(s.unidentified, d)
	}
}

// isNews reports whether the score g bears on an unidentified direction, as when
// a variable first varies. A frozen one may freeze again, so it needs mayEnd.
func (c *changes) isNews(g []float64, mayEnd bool) bool {
	return slices.ContainsFunc(c.unidentified, func(d direction) bool { return (mayEnd || !d.frozen) && d.isNews(g) })
}

func (d direction) isNews(g []float64) bool {
	var sum, size float64
	for i, x := range d.vector {
		sum += x * g[i]
		size += math.Abs(x * g[i])
	}
	return math.Abs(sum) > max(d.threshold, newsShare*size)
}

// surges notes the length of the score after t events, and reports whether the
// recent ones have been too long for P, as when a rare flag becomes common.
func (c *changes) surges(length, t float64) bool {
	c.excess = max(0, c.excess+min(length, t/surgeEvents)-surgeFactor*c.typical)
	return !(c.excess < t)
}

// faded reports whether, since P was renewed, the information on some
// combination of the coefficients has all but stopped, as when a promotion ends.
func (s *stage) faded() bool {
	k, since := s.Coefficients, float64(s.count-s.renewed)
	if k == 0 {
		return false
	}
	recent := s.evidence.Outer.Mirrored().Plus(-1, s.outerThen).Leading(k)
	// The comparison is with the smaller of two measures of the earlier
	// information, as either may have been swollen by a few events.
	for _, earlier := range []sym.Matrix{s.total.Plus(-1, s.carried), s.outerThen} {
		lost := earlier.Leading(k).Scaled(fadedShare*since/float64(s.renewed)).Plus(-1, recent)
		if sym.Eigen(sym.Sandwich(s.metric.Whiten.Leading(k), lost)).Largest() < fadedMargin*since/float64(s.renewed) {
			return false
		}
	}
	return true
}
