package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

// source makes streams whose true parameters are known.
type source struct {
	model *model.Model
	truth []float64
	start func(seed uint64) (next func(*model.Event))
	// log, in place of start, gives all of a run's events.
	log func(seed uint64) []model.Event
	// variance gives the exact MLE's variance for each parameter, times the number of events.
	variance func() []float64
}

type opener func(settings) (*source, error)

// design is one of the paper's designs. edit, if not nil, changes its model or its truth.
func design(name string, alternatives int, edit func(*model.Spec, map[string]float64)) opener {
	return func(s settings) (*source, error) {
		spec, truth, err := simulate.DesignSpec(name, alternatives)
		if err != nil {
			return nil, err
		}
		if edit != nil {
			edit(&spec, truth)
		}
		return simulated(spec, truth)(s)
	}
}

func covariance(kind string) func(*model.Spec, map[string]float64) {
	return func(spec *model.Spec, _ map[string]float64) { spec.Covariance = kind }
}

func simulated(spec model.Spec, truth map[string]float64) opener {
	return func(s settings) (*source, error) {
		spec.Tuning = s.tuning
		first, err := simulate.FromSpec(spec, truth, 0)
		if err != nil {
			return nil, err
		}
		return &source{
			model: first.Model, truth: first.Truth,
			start: func(seed uint64) func(*model.Event) {
				again, _ := simulate.FromModel(first.Model, truth, seed) // it worked for first
				return again.Next
			},
			variance: func() []float64 { return inverseInformation(first) },
		}, nil
	}
}

// inverseInformation is the Cramér-Rao bound, from 400,000 events at the truth.
// The information is the mean outer product of the exact score or, where there
// is none, the mean product of two independent simulated ones.
func inverseInformation(s *simulate.Stream) []float64 {
	const events = 400_000
	sc, event := s.Model.NewScorer(), s.Model.NewEvent()
	theta, _ := sc.Working(s.Truth) // the stream was made the same way
	size := len(theta)
	information, g, h := sym.New(size, size), make([]float64, size), make([]float64, size)
	for i := range uint64(events) {
		s.Next(&event)
		if _, exact := sc.Exact(g, theta, &event); !exact {
			sc.Score(g, theta, &event, 2*i)
			sc.Score(h, theta, &event, 2*i+1)
			floats.Scale(0.5, floats.SubTo(h, g, h))
			floats.Sub(g, h)
			information.AddOuter(-1.0/events, h)
		}
		information.AddOuter(1.0/events, g)
	}
	return naturalVariances(sc, theta, sym.Factorize(information).Inverse(), len(s.Truth))
}

// naturalVariances takes the covariance of theta to the variances of the n reported parameters.
func naturalVariances(sc *model.Scorer, theta []float64, covariance sym.Matrix, n int) []float64 {
	const step = 1e-6
	variance, natural, moved := make([]float64, n), make([]float64, n), make([]float64, n)
	sc.Natural(natural, theta)
	for column := range sym.Factorize(covariance).Columns() {
		sc.Natural(moved, floats.AddScaledTo(slices.Clone(theta), theta, step, column))
		for i, x := range moved {
			variance[i] += square((x - natural[i]) / step)
		}
	}
	return variance
}

// resampled draws a real table's events with replacement. The truth is then the
// table's exact MLE, and the model is wrong in the way that real models are.
func resampled(name string) opener {
	return func(s settings) (*source, error) {
		base := filepath.Join(s.data, name)
		m, err := readModel(base+".model.yaml", s.tuning)
		if err != nil {
			return nil, err
		}
		events, err := readEvents(m, base+".csv")
		if err != nil {
			return nil, err
		}
		truth, variance, err := maximumOf(m, events, base+".reference.json")
		return &source{
			model: m, truth: truth, variance: func() []float64 { return variance },
			start: func(seed uint64) func(*model.Event) {
				src := rng.New(rng.Key(seed, math.MaxUint32))
				return func(e *model.Event) { *e = events[src.Intn(len(events))] }
			},
		}, err
	}
}

// maximumOf returns a table's MLE, and its sandwich variance times the number of
// events: from the reference file if there is one, and otherwise from a fit.
func maximumOf(m *model.Model, events []model.Event, path string) (truth, variance []float64, err error) {
	var reference struct {
		Estimates map[string]struct {
			Value  float64 `json:"value"`
			Robust float64 `json:"se_robust"`
		} `json:"estimates"`
	}
	add := func(value, se float64) {
		truth, variance = append(truth, value), append(variance, se*se*float64(len(events)))
	}
	data, err := os.ReadFile(path)
	if !errors.Is(err, fs.ErrNotExist) {
		if err == nil {
			err = json.Unmarshal(data, &reference)
		}
		for _, name := range m.Names() {
			add(reference.Estimates[name].Value, reference.Estimates[name].Robust)
		}
		return truth, variance, err
	}
	fitted, err := recursion.Fit(m, events, nil, recursion.Options{}, nil)
	if err != nil {
		return nil, nil, err
	}
	r := fitted.Final()
	if r.Status != recursion.OK {
		return nil, nil, fmt.Errorf("the table's own fit is %s, so it gives no truth: %v", r.Status, r.Warnings)
	}
	for _, p := range r.Parameters {
		add(*p.Estimate, *p.SESampling)
	}
	return truth, variance, nil
}

func readModel(path string, tuning model.Tuning) (*model.Model, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	m, err := model.Parse(data, path)
	if err != nil {
		return nil, err
	}
	spec := m.Spec()
	spec.Tuning = tuning
	return model.New(spec)
}

func readEvents(m *model.Model, path string) (events []model.Event, err error) {
	log, err := stream.OpenLog(context.Background(), m, []string{path})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, log.Close()) }()
	for {
		record, err := log.Next()
		switch {
		case errors.Is(err, io.EOF):
			return slices.Clip(events), nil
		case err != nil:
			return nil, err
		case record.Rejection != nil:
			return nil, record.Rejection
		}
		events = append(events, record.Event.Clone())
	}
}
