package saved

import (
	"github.com/sauss-stream/sauss-stream/internal/estimate/block"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/hessian"
	"github.com/sauss-stream/sauss-stream/internal/estimate/infer"
	"github.com/sauss-stream/sauss-stream/internal/estimate/mle"
	"github.com/sauss-stream/sauss-stream/internal/estimate/outlier"
	"github.com/sauss-stream/sauss-stream/internal/estimate/paper"
	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// These copy between the written version and the running types of the packages
// beside this one. Each gives nil for nil, and shares the numbers.

// FromBlock saves b, which must be in the working coordinates.
func FromBlock(b *block.Block) *Past {
	if b == nil {
		return nil
	}
	return &Past{Persons: fromPersons(b.Persons), Bursts: Matrix(b.Bursts), Onset: b.Onset, Block: Block{
		Events: b.Events, Theta: b.Theta, Safe: b.Safe, Hessian: Matrix(b.Hessian), Variance: Matrix(b.Variance), Prior: Matrix(b.Prior),
		Bridge: b.Bridge, Separated: b.Separated, Noise: b.Noise, Shifted: b.Shifted,
	}}
}

// Running inverts FromBlock.
func (b *Past) Running() *block.Block {
	if b == nil {
		return nil
	}
	return &block.Block{
		Coordinates: block.Working, Events: b.Events, Theta: b.Theta, Safe: b.Safe,
		Hessian: sym.Matrix(b.Hessian), Variance: sym.Matrix(b.Variance), Prior: sym.Matrix(b.Prior),
		Bridge: b.Bridge, Separated: b.Separated, Noise: b.Noise, Shifted: b.Shifted,
		Persons: b.Persons.sums(), Bursts: sym.Matrix(b.Bursts), Onset: b.Onset,
	}
}

func fromPersons(s *persons.Sums) *Persons {
	if s == nil {
		return nil
	}
	// An empty list is written alike, whether or not it once had entries.
	if len(s.Used) == 0 {
		return &Persons{Bearing: s.Bearing}
	}
	return &Persons{s.Used, s.Rows, s.Bearing}
}

func (p *Persons) sums() *persons.Sums {
	if p == nil {
		return nil
	}
	return persons.Restore(len(p.Bearing)/persons.Groups, p.Used, p.Rows, p.Bearing)
}

// FromTally saves t.
func FromTally(t *persons.Tally) *PersonTally {
	if t == nil {
		return nil
	}
	return &PersonTally{fromPersons(t.Done), fromPersons(t.Open), t.Left, Matrix(t.Bursts)}
}

// Tally inverts FromTally.
func (t *PersonTally) Tally() *persons.Tally {
	if t == nil {
		return nil
	}
	return &persons.Tally{Done: t.Done.sums(), Open: t.Open.sums(), Left: t.Left, Bursts: sym.Matrix(t.Bursts)}
}

// FromCodes saves c.
func FromCodes(c *outlier.Codes) *Codes {
	return &Codes{c.Low, c.High, each(c.Found, func(f outlier.Code) Code {
		return Code{f.Variable, f.Value, f.Events, f.Since, Matrix(f.Outer)}
	}), c.Crowding}
}

// Fill inverts FromCodes, into a new search. Version 1 had none, and leaves it new.
func (c *Codes) Fill(codes *outlier.Codes) {
	if c == nil {
		return
	}
	codes.Low, codes.High, codes.Crowding = c.Low, c.High, c.Crowding
	codes.Found = each(c.Found, func(f Code) outlier.Code {
		return outlier.Code{Variable: f.Variable, Value: f.Value, Events: f.Events, Since: f.Since, Outer: sym.Matrix(f.Outer)}
	})
}

// FromFit saves r.
func FromFit(r *mle.Result) *Fit {
	if r == nil {
		return nil
	}
	return &Fit{
		Sampling: Matrix(r.Sampling), Within: Matrix(r.Within), Between: Matrix(r.Between), Clustered: (*Matrix)(r.Clustered),
		Weak: r.Weak, LogLik: r.LogLik, Free: r.Free, Draws: r.Draws, Passes: r.Passes, Stalled: r.Stalled,
	}
}

// Result inverts FromFit.
func (f *Fit) Result() *mle.Result {
	if f == nil {
		return nil
	}
	return &mle.Result{
		Fit: infer.Fit{
			Sampling: sym.Matrix(f.Sampling), Within: sym.Matrix(f.Within), Between: sym.Matrix(f.Between),
			Clustered: (*sym.Matrix)(f.Clustered), Weak: f.Weak,
		},
		LogLik: f.LogLik, Free: f.Free, Draws: f.Draws, Passes: f.Passes, Stalled: f.Stalled,
	}
}

// FromPaper saves s.
func FromPaper(s *paper.Stream) *Paper {
	if s == nil {
		return nil
	}
	return &Paper{Walk: Walk{s.Walk.Theta, s.Walk.Updates}, Sum: s.Sum, Pending: s.Pending, Path: (*Path)(s.Path), Running: (*Running)(s.Running)}
}

// Stream inverts FromPaper. The result needs its Attach.
func (p *Paper) Stream() *paper.Stream {
	if p == nil {
		return nil
	}
	return &paper.Stream{
		Walk: paper.Walk{Theta: p.Walk.Theta, Updates: p.Walk.Updates}, Sum: p.Sum, Pending: p.Pending,
		Path: (*rsinfer.Path)(p.Path), Running: (*rsinfer.Running)(p.Running),
	}
}

// FromEvidence saves e.
func FromEvidence(e hessian.Evidence) Evidence {
	return Evidence{Matrix(e.Outer), Matrix(e.Noise), FromSums(e.Probed)}
}

// Evidence inverts FromEvidence.
func (e Evidence) Evidence() hessian.Evidence {
	return hessian.Evidence{Outer: sym.Matrix(e.Outer), Noise: sym.Matrix(e.Noise), Probed: ToSums(e.Probed)}
}

// FromSums saves s.
func FromSums(s hessian.Sums) []Matrix {
	return each(s, func(m sym.Matrix) Matrix { return Matrix(m) })
}

// ToSums inverts FromSums.
func ToSums(s []Matrix) hessian.Sums {
	return each(s, func(m Matrix) sym.Matrix { return sym.Matrix(m) })
}

// FromScenarios saves the live scenarios.
func FromScenarios(live []forecast.LiveScenario) []Scenario {
	total := func(t forecast.Total) Total { return Total(t) }
	return each(live, func(l forecast.LiveScenario) Scenario {
		return Scenario{l.Definition, l.Seen, l.First, Totals{each(l.Totals.Shares, total), each(l.Totals.Changes, total)}}
	})
}

// Scenarios inverts FromScenarios, for forecast.NewLive.
func (s Scenarios) Scenarios() []forecast.LiveScenario {
	total := func(t Total) forecast.Total { return forecast.Total(t) }
	return each(s.Live, func(l Scenario) forecast.LiveScenario {
		totals := forecast.ScenarioTotals{Shares: each(l.Totals.Shares, total), Changes: each(l.Totals.Changes, total)}
		return forecast.LiveScenario{Definition: l.Definition, Seen: l.Seen, First: l.First, Totals: totals}
	})
}

func each[From, To any](list []From, convert func(From) To) (converted []To) {
	for _, x := range list {
		converted = append(converted, convert(x))
	}
	return converted
}
