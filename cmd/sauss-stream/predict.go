package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/estimate/forecast"
	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/input/modelfile"
	"github.com/sauss-stream/sauss-stream/internal/output/advice"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newPredict) }

type predictCommand struct {
	logFlags
	state                       string
	whatIfs, carry              []string
	summary, utilities, effects bool
	tastes                      bool
}

func newPredict() *cobra.Command {
	var c predictCommand
	cmd := &cobra.Command{
		Use:   "predict FILE... --state FILE",
		Short: "Predict probabilities, shares, elasticities and what-ifs from a saved estimate",
		Long: `Predict applies the estimate that fit or replay saved to the events in FILE, which
need no outcome. Every number comes with an interval.

A what-if is a variable, one alternative's value of it, or a column, and a change:
"cost:rail +10%", "time -5", "income *1.1", "cost:bus =0", "area = urban". It can
also be "remove bus". Changes with ; between them are made together, and each
--what-if is a scenario of its own. --model may replace the saved model file
with one that has other scenarios.

With --tastes it gives each person's own random coefficients instead. The events
are then their choices, and need their outcomes.`,
		Example: `  sauss-stream fit trips.csv --model trips.yaml --save trips.state
  sauss-stream predict trips.csv --state trips.state --what-if "cost:rail +10%"
  sauss-stream predict new.csv --state trips.state --csv probabilities.csv
  sauss-stream predict trips.csv --state trips.state --what-if "cost:car +2; remove bus" --json --summary
  sauss-stream predict survey.csv --state survey.state --tastes --csv tastes.csv`,
		Args: needsFiles,
		RunE: c.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&c.state, "state", "", "the `FILE` that --save wrote, which holds the model and its estimate")
	required(cmd, "state")
	c.model.addOptional(cmd)
	addLevelFlag(cmd, &c.options.Level)
	flags.StringArrayVar(&c.whatIfs, "what-if", nil, "also predict the shares after a `CHANGE`, such as \"cost:rail +10%\"; repeatable")
	flags.BoolVar(&c.output.json, "json", false, "print one line of JSON, with every event's probabilities, instead of a table")
	flags.StringVar(&c.output.csv, "csv", "", "also write every event's probabilities as CSV to `FILE`; - prints them instead of the table")
	flags.BoolVar(&c.summary, "summary", false, "leave single events out of the table or the JSON")
	flags.StringSliceVar(&c.carry, "carry", nil, "copy this `COLUMN` or field to each event's output, as the case is; repeatable")
	flags.BoolVar(&c.utilities, "utilities", false, "also give each event's systematic utilities")
	flags.BoolVar(&c.effects, "marginal-effects", false, "also list the average marginal effects in the table; the JSON always has them")
	flags.BoolVar(&c.tastes, "tastes", false, "give each person's posterior mean coefficients, from their own choices")
	flags.BoolVar(&c.output.all, "all", false, "list every elasticity of a large model, or every person, in the table")
	flags.StringVar(&c.rejects, "rejects", "", "write every rejected event to `FILE` as a JSON line")
	return cmd
}

func (c *predictCommand) load(paths []string) (*model.Model, *recursion.Predictor, error) {
	if c.output.json && c.output.csv == stdio {
		return nil, nil, usagef("only one of --json and --csv - can have standard output; give --csv a file")
	}
	err := c.output.check(append(slices.Clone(paths), c.state, c.model.path), outputFile{"rejects", c.rejects})
	var m *model.Model
	if err == nil && c.model.path != "" {
		m, err = c.model.load()
	}
	if err != nil {
		return nil, nil, err
	}
	est, _, err := statefile.Load(c.state, m, c.options)
	if err != nil {
		return nil, nil, err
	}
	scenarios := make([]model.Scenario, len(c.whatIfs))
	for i, text := range c.whatIfs {
		if scenarios[i], err = est.Model().WhatIf(text); err != nil {
			return nil, nil, usagef("--what-if: %w", err)
		}
	}
	predictor, err := est.Predictor(scenarios...)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", c.state, err)
	}
	return est.Model(), predictor, nil
}

func (c *predictCommand) run(cmd *cobra.Command, paths []string) error {
	m, predictor, err := c.load(paths)
	if err != nil {
		return err
	}
	if c.tastes {
		return c.predictTastes(cmd, m, predictor, paths)
	}
	progress := &progress{w: cmd.ErrOrStderr()}
	// The case's id is always carried, if the events have one. Messages and wide tables need not.
	ids := modelfile.SplitCase(m.Spec().Case)
	if label := m.Spec().Alternative; label != "" && family.Of(m).Design.Unlabelled() {
		ids = append(ids, label) // as the offers are otherwise known only by their positions
	}
	ids = slices.DeleteFunc(ids, func(name string) bool { return slices.Contains(c.carry, name) })
	in, err := c.open(cmd, m, paths, checkpoint.Checkpoint{}, progress,
		stream.WithoutOutcome(), stream.WithAnyOrder(), stream.WithCarried(true, ids...), stream.WithCarried(false, c.carry...))
	if err != nil {
		return err
	}
	stdout := bufio.NewWriter(cmd.OutOrStdout())
	out := &predictionOutput{w: stdout, json: c.output.json, summary: c.summary || c.output.csv == stdio, utilities: c.utilities, columns: append(ids, c.carry...)}
	stopProgress := func() {}
	if !isTerminal(cmd.OutOrStdout()) || !c.output.json && c.output.csv != stdio {
		stopProgress = progress.show(in.log.Progress)
	}
	withCSV := func(w io.Writer) error {
		if out.csv, err = display.NewPredictedCSV(w, c.layout(m, predictor, out.columns)); err != nil {
			return err
		}
		return errors.Join(predictAll(in, predictor, out), out.csv.Flush())
	}
	switch c.output.csv {
	case "":
		err = predictAll(in, predictor, out)
	case stdio:
		err = withCSV(stdout)
	default:
		err = writeFile(c.output.csv, withCSV)
	}
	stopProgress()
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted before the last event")
	}
	if err = errors.Join(err, in.close()); err == nil {
		p := predictor.Summary()
		p.Rejected, p.Skipped = in.rejects.total, in.skipped
		err = c.finish(cmd, p, out)
	}
	return errors.Join(err, stdout.Flush())
}

// layout gives the columns of the CSV.
func (c *predictCommand) layout(m *model.Model, predictor *recursion.Predictor, columns []string) display.PredictedLayout {
	layout := display.PredictedLayout{Columns: columns, Status: predictor.Summary().Status}
	if !family.Of(m).Design.Unlabelled() {
		layout.Outcomes = predictor.Outcomes()
	}
	if c.utilities {
		if layout.Utilities = m.Rows(); len(layout.Utilities) == 0 {
			layout.Utilities = []string{forecast.Index}
		}
	}
	return layout
}

func predictAll(in *intake, predictor *recursion.Predictor, out *predictionOutput) error {
	for {
		r, err := in.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		why := r.Rejection
		if why == nil {
			why, _ = errors.AsType[*model.Rejection](predictor.Add(&r.Event))
		}
		e := display.Predicted{Event: in.read, File: r.Place.File, Line: r.Place.Line, Columns: map[string]display.Texts{}}
		for i, texts := range r.Carried {
			e.Columns[out.columns[i]] = texts
		}
		switch {
		case why != nil && why.Reason == model.Skipped:
			e.LeftOut, err = "skipped", in.reject(r, why)
		case why != nil:
			e.LeftOut, err = "rejected", in.reject(r, why)
		case out.wantsEvents():
			if e.Outcomes = predictor.Last(); out.utilities {
				e.Utilities = predictor.Utilities()
			}
		}
		if err = errors.Join(err, out.event(e)); err != nil {
			return err
		}
	}
}

func (c *predictCommand) finish(cmd *cobra.Command, p *recursion.Prediction, out *predictionOutput) error {
	p.Warnings = advice.Warnings(p.Warnings)
	switch err := checkSomeUsed(p, "the variables"); {
	case err != nil:
		return err
	case c.output.json:
		return out.endJSON(p)
	case c.output.csv != stdio:
		if !c.effects {
			p.MarginalEffects = nil
		}
		return display.WritePrediction(out.w, p, out.first, c.output.all, terminalWidth(cmd.OutOrStdout()))
	}
	if len(c.whatIfs) > 0 {
		say(cmd.ErrOrStderr(), "the CSV holds the events as they are; give --csv a file to see the what-ifs too")
	}
	sayWarnings(cmd, p.Warnings)
	return nil
}

// checkSomeUsed says why there is nothing to give, if no event was used.
func checkSomeUsed(p *recursion.Prediction, needed string) error {
	switch {
	case p.Events > 0:
		return nil
	case p.Rejected > 0:
		return fmt.Errorf("no event could be used: %s rejected; the events need %s of the saved model", display.Count(p.Rejected), needed)
	case p.Skipped > 0:
		return fmt.Errorf("no event could be used: `keep` or `offered` skips all %s", display.Count(p.Skipped))
	}
	return errors.New("the input holds no events")
}

func sayWarnings(cmd *cobra.Command, warnings []recursion.Warning) {
	for _, warning := range warnings {
		say(cmd.ErrOrStderr(), "warning: %s: %s", warning.Code, warning.Message)
	}
}

// predictionOutput passes on each event as it comes, and keeps the first few for a table.
type predictionOutput struct {
	w                        io.Writer
	json, summary, utilities bool
	csv                      *display.PredictedCSV
	columns                  []string // that are carried
	begun                    bool     // the JSON's list of events is open
	first                    []display.Predicted
	rows                     int // that first takes in a table
}

func (o *predictionOutput) wantsEvents() bool { return o.csv != nil || o.showsEvent() }

func (o *predictionOutput) showsEvent() bool {
	const tableRows = 15
	return !o.summary && (o.json || o.rows < tableRows)
}

func (o *predictionOutput) event(e display.Predicted) error {
	if o.csv != nil {
		if err := o.csv.Write(e); err != nil {
			return err
		}
	}
	switch {
	case e.Outcomes == nil || !o.showsEvent():
		return nil
	case !o.json:
		o.first, o.rows = append(o.first, e), o.rows+len(e.Outcomes)+len(e.Utilities)+2
		return nil
	}
	before := ","
	if !o.begun {
		before, o.begun = `{"probabilities":[`, true
	}
	text, err := json.Marshal(e)
	if err == nil {
		_, err = fmt.Fprintf(o.w, "%s%s", before, text)
	}
	return err
}

// endJSON writes the summary's fields after the events, in the same object.
func (o *predictionOutput) endJSON(p *recursion.Prediction) error {
	text, err := json.Marshal(p)
	if err != nil {
		return err
	}
	if o.begun {
		text = bytes.Replace(text, []byte("{"), []byte("],"), 1)
	}
	_, err = fmt.Fprintf(o.w, "%s\n", text)
	return err
}
