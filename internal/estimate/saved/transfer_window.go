package saved

import (
	"errors"

	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/estimate/window"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// FromFollower saves f.
func FromFollower(f *window.Follower) *Follower {
	if f == nil {
		return nil
	}
	return &Follower{f.Memory, f.Batch, f.Previous, f.Variance, f.Pending, f.Sums, f.Weights, f.Squares, f.Longest, Matrix(f.Excess)}
}

// Follower inverts FromFollower.
func (f *Follower) Follower() *window.Follower {
	if f == nil {
		return nil
	}
	return &window.Follower{
		Memory: f.Memory, Batch: f.Batch, Previous: f.Previous, Variance: f.Variance, Pending: f.Pending,
		Sums: f.Sums, Weights: f.Weights, Squares: f.Squares, Longest: f.Longest, Excess: sym.Matrix(f.Excess),
	}
}

// FromSeries saves s.
func FromSeries(s *window.Series) *Series {
	if s == nil {
		return nil
	}
	return &Series{
		Length: s.Length, Clock: Clock(s.Clock), Map: Matrix(s.Map), Prior: Matrix(s.Prior), Safe: s.Safe, Noise: s.Noise,
		Panes: each(s.Panes, fromPane), Open: s.Open, Kept: s.Kept, Late: s.Late, Misdated: s.Misdated, Undated: s.Undated,
		Closed: each(s.Closed, func(c window.Closed) Closed { return Closed{c.Index, fromPane(c.Now), fromPane(c.Before)} }),
	}
}

func fromPane(p *window.Pane) *Pane {
	if p == nil {
		return nil
	}
	return &Pane{
		Index: p.Index, Events: p.Events, First: p.First, Last: p.Last, Score: p.Score, Absolute: p.Absolute,
		Outer: Matrix(p.Outer), Excess: Matrix(p.Excess), Origin: p.Origin, Pull: p.Pull, Outcomes: p.Outcomes,
		Persons: fromPersons(p.Persons), Scenarios: Scenarios{FromScenarios(p.Scenarios.Scenarios)}, Stride: p.Scenarios.Stride,
	}
}

// Fill inverts FromSeries, into a new series of m.
func (s *Series) Fill(m *model.Model, series *window.Series) (err error) {
	pane := func(p *Pane) *window.Pane {
		if p == nil {
			return nil
		}
		scenarios, fault := forecast.NewLive(m, p.Scenarios.Scenarios())
		if err = errors.Join(err, fault); fault == nil {
			scenarios.Stride = p.Stride
		}
		return &window.Pane{
			Index: p.Index, Extent: window.Extent{Events: p.Events, First: p.First, Last: p.Last}, Score: p.Score, Absolute: p.Absolute,
			Outer: sym.Matrix(p.Outer), Excess: sym.Matrix(p.Excess), Origin: p.Origin, Pull: p.Pull, Outcomes: p.Outcomes,
			Persons: p.Persons.sums(), Scenarios: scenarios,
		}
	}
	series.Length, series.Clock, series.Open, series.Kept = s.Length, window.Clock(s.Clock), s.Open, s.Kept
	series.Calibration = window.Calibration{Map: sym.Matrix(s.Map), Prior: sym.Matrix(s.Prior), Safe: s.Safe, Noise: s.Noise}
	series.Late, series.Misdated, series.Undated = s.Late, s.Misdated, s.Undated
	series.Panes = each(s.Panes, pane)
	series.Closed = each(s.Closed, func(c Closed) window.Closed {
		return window.Closed{Index: c.Index, Now: pane(c.Now), Before: pane(c.Before)}
	})
	return err
}
