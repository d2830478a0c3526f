// Package window estimates from the latest stretch of a stream, without its
// events. They are summed up in panes, an eighth of a window each, and a window's
// estimate is one Newton step from the iterates at which its events were scored.
package window

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Step is one event as the recursion saw it.
type Step struct {
	Event *model.Event
	// Score is the event's at Theta. Tamed is the share of its outer product that
	// counts as information: 1, unless it is so long that it would swamp the rest.
	Theta, Score []float64
	Tamed        float64
	// Bucket is the person's.
	Bucket int
}

// Along is the multiple of the score that it would gain at origin, if its tamed outer product were its Hessian.
func (s *Step) Along(origin []float64) (along float64) {
	for i, x := range s.Score {
		along += x * (s.Theta[i] - origin[i])
	}
	return s.Tamed * along
}

// addExcess adds the outer product less the information to m's lower triangle.
func (s *Step) addExcess(m sym.Matrix) {
	if s.Tamed < 1 {
		m.AddOuter(1-s.Tamed, s.Score)
	}
}

// Extent counts some events, and has their earliest and latest times in
// milliseconds. First is above Last if none has a time.
type Extent struct{ Events, First, Last int64 }

// NoEvents is the extent of none.
var NoEvents = Extent{0, math.MaxInt64, math.MinInt64}

// Include adds other's events.
func (x *Extent) Include(other Extent) {
	x.Events, x.First, x.Last = x.Events+other.Events, min(x.First, other.First), max(x.Last, other.Last)
}

// Pane holds sums over some events, which add up over panes.
type Pane struct {
	Index int64
	Extent
	// Score is Σg and Absolute Σ|g|. Outer is Σgg′, and Excess the part of it
	// that is not information; both in their lower triangles.
	Score, Absolute []float64
	Outer, Excess   sym.Matrix
	// Pull is the information times the iterate's distance from Origin, event by event.
	// A coefficient's iterate thus counts only while its variable is in play.
	Origin, Pull []float64
	// Outcomes counts each, where they come from a list.
	Outcomes []int64
	// Persons has the scores at Origin. It is nil unless the events say who chose.
	Persons   *persons.Sums
	Scenarios *forecast.Live
}

func (p *Pane) add(s Step) {
	g, along := s.Score, s.Along(p.Origin)
	for i, x := range g {
		p.Score[i] += x
		p.Absolute[i] += math.Abs(x)
		p.Pull[i] += along * x
	}
	p.Events++
	p.Outer.AddOuter(1, g)
	s.addExcess(p.Excess)
	if len(p.Outcomes) > 0 {
		p.Outcomes[int(s.Event.Outcome[0])]++
	}
	if p.Persons != nil {
		p.Persons.Add(s.Bucket, 1+along, g)
	}
	p.Scenarios.Observe(s.Theta, s.Event)
}

// doubt adds an error of the total score to its variance, and nothing to its information.
func (p *Pane) doubt(score []float64, bucket int) {
	p.Outer.AddOuter(1, score)
	if p.Excess.AddOuter(1, score); p.Persons != nil {
		p.Persons.Add(bucket, 1, score)
	}
}

func (p *Pane) information() sym.Matrix { return p.Outer.Plus(-1, p.Excess).Mirrored() }

// merge adds other's events.
func (p *Pane) merge(other *Pane) {
	pull := other.information().Times(floats.SubTo(slices.Clone(p.Origin), other.Origin, p.Origin))
	floats.Add(pull, other.Pull)
	p.Include(other.Extent)
	floats.Add(p.Pull, pull)
	floats.Add(p.Score, other.Score)
	floats.Add(p.Absolute, other.Absolute)
	p.Outer.Add(1, other.Outer)
	p.Excess.Add(1, other.Excess)
	for y, n := range other.Outcomes {
		p.Outcomes[y] += n
	}
	if p.Persons != nil {
		p.Persons.Merge(other.Persons, floats.AddTo(pull, pull, other.Score))
	}
	p.Scenarios.Merge(other.Scenarios)
}

func (p *Pane) clone() *Pane {
	c := *p
	c.Score, c.Absolute, c.Pull, c.Outcomes = slices.Clone(p.Score), slices.Clone(p.Absolute), slices.Clone(p.Pull), slices.Clone(p.Outcomes)
	c.Outer, c.Excess, c.Persons, c.Scenarios = p.Outer.Clone(), p.Excess.Clone(), p.Persons.Clone(), p.Scenarios.Clone()
	return &c
}

// sum returns the events of several panes as one, or nil if there are none.
func sum(panes []*Pane) (all *Pane) {
	for _, p := range panes {
		if all == nil {
			all = p.clone()
		} else {
			all.merge(p)
		}
	}
	return all
}

// Calibration is what a window borrows from the whole stream, whose probes have
// measured how a wrong model's Hessian differs from its information. A window has
// too few events for probes of its own. It never changes, so it may be shared.
type Calibration struct {
	// Map times information times Map′ is the Hessian.
	Map sym.Matrix
	// Prior, Safe and Noise are as in a block.
	Prior sym.Matrix
	Safe  []float64
	Noise float64
}

// MapOf returns the matrix nearest to the identity that takes a total information to its Hessian.
func MapOf(information, total sym.Matrix) sym.Matrix {
	metric := sym.Factorize(information)
	ratio := sym.Sandwich(metric.Whiten, total)
	for _, i := range metric.Dropped {
		*ratio.Diag(i) = 1
	}
	change := sym.Eigen(ratio).Map(func(x float64) float64 { return math.Sqrt(max(x, hessian.Flat)) - 1 })
	return change.Identity().Plus(1, sym.Mul(metric.Lower, sym.Mul(change, metric.Whiten)))
}

// Block returns what the pane's events show. The first so many coordinates are coefficients.
func (p *Pane) Block(c Calibration, coefficients int) *block.Block {
	b := &block.Block{Events: float64(p.Events), Safe: c.Safe, Prior: c.Prior, Noise: c.Noise, Persons: p.Persons}
	information := p.information()
	metric := sym.Factorize(information)
	// The map must not lend information to a direction that has none here.
	informed := sym.Mul(information, metric.Inverse())
	b.Hessian, b.Variance = sym.Sandwich(sym.Mul(informed, c.Map), information).Plus(1, c.Prior), p.Outer.Mirrored().Plus(1, c.Prior)
	for i, absolute := range p.Absolute[:coefficients] {
		if absolute > 0 && math.Abs(p.Score[i]) > oneSided*absolute {
			b.Separated = append(b.Separated, i)
			b.Hessian.Clear(i)
		}
	}
	b.Theta = sym.Factorize(b.Hessian).Solve(p.Score)
	floats.Add(b.Theta, metric.Solve(p.Pull))
	floats.Add(b.Theta, p.Origin)
	return b
}
