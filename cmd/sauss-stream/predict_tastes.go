package main

import (
	"context"
	"encoding/json"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

// predictTastes is predict --tastes. A person's choices may lie anywhere in the input, so it holds them all.
func (c *predictCommand) predictTastes(cmd *cobra.Command, m *model.Model, predictor *recursion.Predictor, paths []string) error {
	if spec := m.Spec(); len(spec.Random) == 0 || spec.Person == "" {
		return usagef("--tastes needs an estimate whose model has both `random` and `person`; add them to the model file, and fit again")
	}
	for _, other := range []string{"what-if", "carry", "utilities", "marginal-effects", "summary"} {
		if typed(cmd, other) {
			return usagef("--tastes is about persons, and --%s about events; run predict once for each", other)
		}
	}
	progress := &progress{w: cmd.ErrOrStderr()}
	in, err := c.open(cmd, m, paths, checkpoint.Checkpoint{}, progress, stream.WithAnyOrder(), stream.WithCarried(true, m.Spec().Person))
	if err != nil {
		return err
	}
	stopProgress := progress.show(in.log.Progress)
	persons, choices, err := readPersons(in, predictor, m.Spec().Person)
	p := predictor.Summary()
	for i := 0; i < len(persons) && err == nil; i++ {
		persons[i].Choices, p.Events = len(choices[i]), p.Events+int64(len(choices[i]))
		if persons[i].Tastes, err = predictor.Tastes(choices[i]); err == nil {
			err = cmd.Context().Err()
		}
	}
	if stopProgress(); errors.Is(err, context.Canceled) {
		err = errors.New("interrupted before the last person")
	}
	p.Rejected, p.Skipped = in.rejects.total, in.skipped
	if err = errors.Join(err, in.close()); err == nil {
		err = checkSomeUsed(p, "the variables, the choice and the person")
	}
	if err != nil {
		return err
	}
	return c.writeTastes(cmd, &display.Tastes{
		Schema: p.Schema, Name: p.Name, Status: p.Status, Events: p.Events, Rejected: p.Rejected, Skipped: p.Skipped,
		Persons: persons, Warnings: advice.Warnings(p.Warnings),
	})
}

// readPersons returns the persons in the order in which they first appear, and each one's choices.
func readPersons(in *intake, predictor *recursion.Predictor, field string) (persons []display.Person, choices [][]model.Event, err error) {
	place := map[uint64]int{}
	for {
		r, err := in.next()
		if errors.Is(err, io.EOF) {
			return persons, choices, nil
		}
		if err != nil {
			return nil, nil, err
		}
		why := r.Rejection
		if why == nil {
			why, _ = errors.AsType[*model.Rejection](predictor.Check(&r.Event))
		}
		if why == nil && (r.Event.Person == 0 || len(r.Carried[0]) == 0) {
			why = &model.Rejection{Reason: model.MissingField, Message: `"` + field + `" is missing, so these are nobody's tastes; say who chose`}
		}
		if why != nil {
			if err := in.reject(r, why); err != nil {
				return nil, nil, err
			}
			continue
		}
		i, known := place[r.Event.Person]
		if !known {
			i, place[r.Event.Person] = len(persons), len(persons)
			persons, choices = append(persons, display.Person{Person: r.Carried[0][0]}), append(choices, nil)
		}
		choices[i] = append(choices[i], r.Event.Clone())
	}
}

func (c *predictCommand) writeTastes(cmd *cobra.Command, t *display.Tastes) error {
	stdout := cmd.OutOrStdout()
	if c.output.csv == stdio {
		sayWarnings(cmd, t.Warnings)
		return t.WriteCSV(stdout)
	}
	if c.output.csv != "" {
		if err := writeFile(c.output.csv, t.WriteCSV); err != nil {
			return err
		}
	}
	if c.output.json {
		return json.NewEncoder(stdout).Encode(t)
	}
	return t.WriteTable(stdout, c.output.all, terminalWidth(stdout))
}
