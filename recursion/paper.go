package recursion

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// The published tuning.
const (
	paperBatch, paperDraws, paperUpdates = 10, 5, 80_000
	paperStep, paperStepCovariance       = 0.5, 0.2
	paperDecay                           = 0.501
)

// paperWalk is the iterate of the paper's Algorithm 1.
type paperWalk struct {
	Theta   []float64 `msgpack:"theta"`
	Updates int64     `msgpack:"updates"`

	*shape `msgpack:"-"`
	scorer *model.Scorer
	next   []float64
}

func newPaperWalk(sh *shape, events []model.Event) (paperWalk, error) {
	var w paperWalk
	w.attach(sh)
	w.Theta = w.scorer.Start(events)
	if start := sh.tuning.Start; start != nil {
		natural := make([]float64, len(sh.model.Names()))
		w.scorer.Natural(natural, w.Theta)
		for i, name := range sh.model.Names() {
			if value, given := start[name]; given {
				natural[i] = value
			}
		}
		var err error
		if w.Theta, err = w.scorer.Working(natural); err != nil {
			return w, fmt.Errorf("`start` under `tuning`: %w", err)
		}
	}
	w.scorer.Set(w.Theta)
	return w, nil
}

func (w *paperWalk) attach(sh *shape) {
	w.shape, w.scorer = sh, sh.model.NewPaperScorer()
	w.scorer.Draws = orDefault(sh.tuning.Draws, paperDraws)
	size, _ := w.scorer.Size()
	w.next = make([]float64, size)
}

// update steps along the sum of a batch's scores. A step to an invalid
// covariance, which only a diverging run takes, is left out.
func (w *paperWalk) update(sum []float64, batch int) {
	w.Updates++
	rate := math.Exp(-orDefault(w.tuning.Decay, paperDecay)*math.Log(float64(w.Updates))) / float64(batch)
	k := w.coefficients
	floats.AddScaledTo(w.next[:k], w.Theta[:k], rate*orDefault(w.tuning.Step, paperStep), sum[:k])
	floats.AddScaledTo(w.next[k:], w.Theta[k:], rate*orDefault(w.tuning.StepCovariance, paperStepCovariance), sum[k:])
	if finite(floats.Sum(w.next)) && w.scorer.Set(w.next) {
		w.Theta, w.next = w.next, w.Theta
	} else {
		w.scorer.Set(w.Theta)
	}
}

// averaged reports whether the current iterate is past the burn-in.
func (w *paperWalk) averaged() bool { return w.Updates >= int64(w.tuning.BurnIn) }

// paperStream is Algorithm 1 with each event used once, as it comes.
type paperStream struct {
	Walk paperWalk `msgpack:"walk"`
	// Sum adds up the scores of the batch's first Pending events.
	Sum     []float64        `msgpack:"sum"`
	Pending int              `msgpack:"pending"`
	Path    *rsinfer.Path    `msgpack:"path"`
	Running *rsinfer.Running `msgpack:"running"`

	g []float64
}

func newPaperStream(sh *shape) (*paperStream, error) {
	w, err := newPaperWalk(sh, nil)
	if err != nil {
		return nil, err
	}
	size := len(w.Theta)
	return &paperStream{Walk: w, Sum: make([]float64, size), g: make([]float64, size),
		Path: rsinfer.NewPath(w.Theta, sh.points), Running: rsinfer.NewRunning(sh.coefficients)}, nil
}

// revive rebuilds all that is not saved, and reports whether the iterate is valid.
func (p *paperStream) revive(sh *shape) bool {
	p.Walk.attach(sh)
	p.g = make([]float64, len(p.Sum))
	return p.Walk.scorer.Set(p.Walk.Theta)
}

func (p *paperStream) clone() *paperStream {
	c := *p
	c.Walk.Theta, c.Sum, c.Path, c.Running = slices.Clone(p.Walk.Theta), slices.Clone(p.Sum), p.Path.Clone(), p.Running.Clone()
	c.revive(p.Walk.shape)
	return &c
}

func (p *paperStream) add(ev *model.Event, key uint64) {
	w := &p.Walk
	if w.Updates == 0 && p.Pending == 0 {
		p.average()
	}
	w.scorer.Score(p.g, w.Theta, ev, key)
	floats.Add(p.Sum, p.g)
	if p.Pending++; p.Pending >= w.tuning.Batch {
		w.update(p.Sum, p.Pending)
		clear(p.Sum)
		p.Pending = 0
		p.average()
	}
}

func (p *paperStream) average() {
	if w := &p.Walk; w.averaged() {
		p.Path.Add(w.Theta, 1)
		p.Running.Add(w.Theta[:w.coefficients])
	}
}

// summary weights every coordinate by the number of events, and has no meat.
func (p *paperStream) summary() *summary {
	zero, n := sym.New(len(p.Sum), 0), float64(p.Path.Count)
	return &summary{
		Events: n, Theta: p.Path.Mean(), Safe: slices.Clone(p.Walk.Theta), Bridge: p.Path.Bridge(),
		Bread: zero.Identity().Scaled(n), Meat: zero, Pull: zero,
	}
}

// sharpen gives the coefficients that are reported as they are the intervals of
// the running statistic, which uses every step of the path.
func (p *paperStream) sharpen(parameters []Parameter, e *estimate) {
	for i, b := range e.theta[:e.coefficients] {
		if q := &parameters[i]; q.Estimate != nil && *q.Estimate == b {
			q.Lower, q.Upper = around(b, rsinfer.Critical(e.level)*p.Running.Scale(i))
		}
	}
}
