//go:build linux

package main

import (
	"bufio"
	"errors"
	"os"

	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

// variant is design D1 with changes that the simulate command cannot make.
type variant struct {
	alternatives, events int
	market               simulate.Market
	edit                 func(*model.Spec, map[string]float64)
}

var (
	windowed = variant{4, 1_000_000, simulate.Market{Persons: 20_000}, func(spec *model.Spec, _ map[string]float64) {
		spec.Person, spec.Window = "person", "20000 events"
	}}
	withTastes = variant{4, 1_000_000, simulate.Market{}, func(spec *model.Spec, truth map[string]float64) {
		simulate.WithTastes(spec, truth, false, false)
	}}
	// oneFactor has 24 coefficients, and 19 parameters in its covariance.
	oneFactor = variant{11, 25_000, simulate.Market{}, func(spec *model.Spec, truth map[string]float64) {
		spec.Covariance, spec.Intercepts, spec.Individual = "factor", new(true), []string{"z"}
		spec.Generic, truth["x4"] = append(spec.Generic, "x4"), 0.3
		for j, name := range spec.Alternatives[1:] {
			truth["intercept:"+name], truth["z:"+name] = -0.1*float64(j), 0.2*float64(j%3-1)
		}
	}}
)

// by times a command on the variant's JSON events.
func (v variant) by(command string, cores int) func(*bench) (timer, error) {
	return func(b *bench) (timer, error) {
		events, spec := b.path("variant.jsonl"), b.path("variant.yaml")
		return func(int) (float64, error) {
			u, err := b.estimate(cores, v.events, nil, command, events, "--model", spec)
			if cores > 1 {
				return u.wall, err
			}
			return u.cpu, err
		}, v.write(events, spec)
	}
}

func (v variant) write(eventsPath, modelPath string) error {
	spec, truth, _ := simulate.DesignSpec("D1", v.alternatives)
	v.edit(&spec, truth)
	s, err := simulate.FromSpec(spec, truth, 1)
	if err != nil {
		return err
	}
	next, err := v.market.Open(s, 1)
	if err != nil {
		return err
	}
	f, err := os.Create(eventsPath)
	if err != nil {
		return err
	}
	w, encoder, event := bufio.NewWriter(f), stream.NewEncoder(s.Model, stream.JSON), s.Model.NewEvent()
	for range v.events {
		next(&event)
		_, _ = w.Write(encoder.Append(w.AvailableBuffer(), &event)) // Flush gives its error
	}
	return errors.Join(w.Flush(), f.Close(), os.WriteFile(modelPath, s.Model.Source(), 0o600))
}
