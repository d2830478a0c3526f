package main

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newFit) }

type fitCommand struct {
	logFlags
	cluster string
}

func newFit() *cobra.Command {
	var c fitCommand
	cmd := &cobra.Command{
		Use:   "fit FILE... --model FILE",
		Short: "Estimate from a fixed sample, in many passes",
		Long: `Fit holds the events in memory and passes over them until its own noise is small
beside the sampling error. Their order does not matter. It reports sandwich,
model-based and clustered standard errors, the log-likelihood, AIC and BIC.`,
		Example: `  sauss-stream fit trips.csv --model trips.yaml
  sauss-stream fit trips.csv --model trips.yaml --cluster person --csv estimates.csv --html estimates.html
  sauss-stream fit trips.csv --model trips.yaml --method paper --json`,
		RunE: c.run,
	}
	c.add(cmd)
	cmd.Flags().StringVar(&c.cluster, "cluster", "", "add standard errors clustered by `COLUMN`, as person in the model file does, which also goes on in a stream")
	return cmd
}

var errFitInterrupted = errors.New("interrupted before the fit was done")

func (c *fitCommand) run(cmd *cobra.Command, paths []string) error {
	m, err := c.prepare(paths, "")
	if err != nil {
		return err
	}
	// Options that do not suit the model are refused before any data is read.
	est, err := recursion.New(m, c.options)
	if err != nil {
		return usage(err)
	}
	if c.cluster == m.Spec().Person {
		c.cluster = "" // as a person, it can go on in a stream
	}
	if m.Spec().Window != "" {
		say(cmd.ErrOrStderr(), "fit describes all the events, whatever the model's window; replay follows the window")
	}
	options := []stream.Option{stream.WithAnyOrder()}
	if c.cluster != "" {
		options = append(options, stream.WithCluster(c.cluster))
	}
	progress := &progress{w: cmd.ErrOrStderr()}
	c.options.Progress = progress.fitting
	in, err := c.open(cmd, m, paths, checkpoint.Checkpoint{}, progress, options...)
	if err != nil {
		return err
	}
	stopProgress := progress.show(in.log.Progress)
	defer stopProgress()

	s, err := c.readSample(in)
	undecoded := maps.Clone(in.rejects.counts)
	undecoded[model.Skipped] = in.skipped
	if err == nil && len(s.events) > 0 {
		est, err = s.fit(cmd.Context(), m, c.options, in.rejects)
	}
	if errors.Is(err, context.Canceled) {
		err = errFitInterrupted
	}
	if err := errors.Join(err, in.close()); err != nil {
		return err
	}
	for reason, n := range undecoded {
		for range n {
			est.Reject(reason)
		}
	}
	report := est.Final()
	report.Offsets = in.dump.offsets()
	stopProgress()
	return c.conclude(cmd, in, est, report)
}

// sample holds the events of a fit, with their origins in case it rejects one.
type sample struct {
	events   []model.Event
	origins  []origin
	clusters []int // nil without --cluster
}

func (c *fitCommand) readSample(in *intake) (*sample, error) {
	var s sample
	clusters := map[string]int{}
	for {
		r, err := in.next()
		if errors.Is(err, io.EOF) {
			return &s, nil
		}
		if err == nil && r.Rejection != nil {
			err = in.reject(r, r.Rejection)
		}
		if err != nil {
			return nil, err
		}
		if r.Rejection != nil {
			continue
		}
		s.events = append(s.events, r.Event.Clone())
		s.origins = append(s.origins, in.rejects.originOf(r))
		if c.cluster != "" {
			n, known := clusters[string(r.Cluster)]
			if !known {
				n = len(clusters)
				clusters[string(r.Cluster)] = n
			}
			s.clusters = append(s.clusters, n)
		}
	}
}

// fit runs the estimator, and logs the events that it rejects in their order.
func (s *sample) fit(ctx context.Context, m *model.Model, o recursion.Options, rejects *rejectLog) (*recursion.Estimator, error) {
	rejected := map[int]*model.Rejection{}
	est, err := recursion.FitContext(ctx, m, s.events, s.clusters, o, func(i int, why *model.Rejection) { rejected[i] = why })
	for _, i := range slices.Sorted(maps.Keys(rejected)) {
		if err := rejects.addEarlier(&s.origins[i], rejected[i]); err != nil {
			return nil, err
		}
	}
	return est, err
}
