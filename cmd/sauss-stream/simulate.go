package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newSimulate) }

type simulateCommand struct {
	model                     modelFlag
	design, format            string
	truth, modelOut, truthOut string
	alternatives              int
	events, seed              uint64
}

// commuters is the design that demo shows.
const commuters = "commuters"

func newSimulate() *cobra.Command {
	c := simulateCommand{format: "jsonl"}
	cmd := &cobra.Command{
		Use:   "simulate (--design NAME | --model FILE --truth FILE)",
		Short: "Write events whose true parameters are known",
		Long: `Simulate writes events to standard output: from the paper's designs D1, D2 and
D3, from the demo's commuters, or from any model at true values of your choice.
For a model, numbers are standard normal and categories equally likely. A field
that an expression reads is positive, or one of the values that it is compared with.`,
		Example: `  sauss-stream simulate --design D1 --alternatives 8 --events 200000 --model-out d1.yaml > d1.jsonl
  sauss-stream simulate --design commuters --format csv --model-out trips.yaml > trips.csv
  sauss-stream simulate --model trips.yaml --truth report.json --events 50000 > more.jsonl`,
		RunE: c.run,
	}
	c.model.addOptional(cmd)
	addSeedFlag(cmd, &c.seed)
	choiceFlag(cmd, &c.design, "design", "the design to simulate", "D1", "D2", "D3", commuters)
	choiceFlag(cmd, &c.format, "format", "the form of the events", "jsonl", "msgpack", "csv")
	flags := cmd.Flags()
	flags.IntVar(&c.alternatives, "alternatives", 4, "D1's number of alternatives, from 2 to 64, or the most offers of a model with alternatives: any (there, default 10)")
	flags.Uint64Var(&c.events, "events", 10_000, "the number of events")
	flags.StringVar(&c.truth, "truth", "", "the true values for --model: a JSON or YAML `FILE` of name: value, or a report")
	flags.StringVar(&c.modelOut, "model-out", "", "write the events' model file to `FILE`")
	flags.StringVar(&c.truthOut, "truth-out", "", "write the true values to `FILE`, as JSON")
	return cmd
}

func (c *simulateCommand) run(cmd *cobra.Command, _ []string) error {
	source, err := c.source(cmd)
	if err != nil {
		return usage(err)
	}
	if c.format == "msgpack" && isTerminal(cmd.OutOrStdout()) {
		return usagef("msgpack is binary; send standard output to a file or a pipe")
	}
	if err := checkOutputs([]string{c.model.path, c.truth}, outputFile{"model-out", c.modelOut}, outputFile{"truth-out", c.truthOut}); err != nil {
		return err
	}
	if c.modelOut != "" {
		if err := writeFile(c.modelOut, func(w io.Writer) error { return writeSpec(w, source.Model.Spec()) }); err != nil {
			return err
		}
	}
	if c.truthOut != "" {
		if err := writeFile(c.truthOut, func(w io.Writer) error { return writeTruth(w, source.Model.Names(), source.Truth) }); err != nil {
			return err
		}
	}
	progress := &progress{w: cmd.ErrOrStderr()}
	// A command further down a pipe may be drawing its own progress.
	if isRegularFile(cmd.OutOrStdout()) {
		defer progress.show(func() (int64, int64) { return progress.events.Load(), int64(min(c.events, math.MaxInt64)) })()
	}
	return c.write(cmd.Context(), cmd.OutOrStdout(), source, progress)
}

func (c *simulateCommand) source(cmd *cobra.Command) (*simulate.Stream, error) {
	switch {
	case c.design != "" && (typed(cmd, "model") || typed(cmd, "truth")):
		return nil, errors.New("a design has its own model and true values; give either --design, or --model and --truth")
	case typed(cmd, "alternatives") && c.design == commuters:
		return nil, errAlternatives
	case c.design == commuters:
		return simulate.Commuters(c.seed)
	case c.design != "":
		return simulate.Design(c.design, c.alternatives, c.seed)
	case c.model.path == "" || c.truth == "":
		return nil, errors.New("give --design D1, D2, D3 or commuters, or both --model and --truth")
	}
	m, err := c.model.load()
	if err != nil {
		return nil, err
	}
	truth, err := readTruth(c.truth, m, cmd.ErrOrStderr())
	if err != nil {
		return nil, err
	}
	source, err := simulate.FromModel(m, truth, c.seed)
	switch {
	case err != nil || !typed(cmd, "alternatives"):
	case !family.Of(m).Design.Unlabelled():
		err = errAlternatives
	case c.alternatives < 2 || c.alternatives > family.MaxOffers:
		err = fmt.Errorf("--alternatives must be from 2 to %d", family.MaxOffers)
	default:
		source.MostOffers = c.alternatives
	}
	return source, err
}

var errAlternatives = errors.New("--alternatives is for --design D1, or a model with alternatives: any")

func (c *simulateCommand) write(ctx context.Context, out io.Writer, source *simulate.Stream, p *progress) error {
	format := map[string]stream.Format{"jsonl": stream.JSON, "msgpack": stream.Msgpack, "csv": stream.CSV}[c.format]
	encoder := stream.NewEncoder(source.Model, format)
	w := bufio.NewWriterSize(out, 1<<16)
	if _, err := w.Write(encoder.Header()); err != nil {
		return err
	}
	event := source.Model.NewEvent()
	var encoded []byte
	for range c.events {
		if ctx.Err() != nil {
			return errors.Join(errors.New("interrupted before the last event"), w.Flush())
		}
		source.Next(&event)
		if err := source.Model.Check(&event); err != nil {
			return usagef("the true values give an impossible event: %w", err)
		}
		encoded = encoder.Append(encoded[:0], &event)
		if _, err := w.Write(encoded); err != nil {
			return err
		}
		p.events.Add(1)
	}
	return w.Flush()
}

// writeSpec writes a model file, with each list on one line.
func writeSpec(w io.Writer, spec model.Spec) error {
	var root yaml.Node
	if err := root.Encode(spec); err != nil {
		return err
	}
	for _, node := range root.Content {
		if node.Kind == yaml.SequenceNode {
			node.Style = yaml.FlowStyle
		}
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(&root), encoder.Close())
}
