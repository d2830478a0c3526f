package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/output/monitor"
	"github.com/sauss-stream/sauss-stream/internal/service"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newDemo) }

const (
	demoInput, demoOutput, demoWindows = "commutes", "estimates", "windows"
	// demoBacklog is the most events that the broker holds in memory.
	demoBacklog = 300_000
)

type demoCommand struct {
	options  recursion.Options
	http     httpFlag
	output   outputFlags
	events   int64
	duration time.Duration
	hold     bool

	counted atomic.Int64 // by the last report read back
}

// demoPart is one run of the service, on simulated events.
type demoPart struct {
	model  *model.Model
	next   func(*model.Event)
	events int64
	// truth gives the true values after so many events.
	truth func(events int64) map[string]float64
	// Event i of n is sent at (i/n)^haste of the duration.
	haste float64
}

func newDemo() *cobra.Command {
	var c demoCommand
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch the intervals close on known values, with nothing to set up",
		Long: `Demo sends simulated commuters' choices among car, bus and rail through the
embedded broker to the real service. It reads the estimates back from the output
topic, and shows them beside the true values.

A second part then follows a window of 14 days through a fare shock. It is left
out when standard output is given to --json, --csv or --html.`,
		Example: `  sauss-stream demo
  sauss-stream demo --http localhost:8080 --events 2000000 --duration 1m`,
		RunE: c.run,
	}
	c.http.add(cmd)
	c.output.add(cmd)
	addSeedFlag(cmd, &c.options.Seed)
	addLevelFlag(cmd, &c.options.Level)
	flags := cmd.Flags()
	flags.Int64Var(&c.events, "events", 300_000, "simulate `N` commuters in the steady part")
	flags.DurationVar(&c.duration, "duration", 0, "spread each part's events over this time (default: 10s on a terminal or with --http, and otherwise as fast as can be)")
	flags.BoolVar(&c.hold, "hold", false, "keep serving --http after the end, until interrupted")
	return cmd
}

func (c *demoCommand) run(cmd *cobra.Command, _ []string) error {
	if c.events < 1 {
		return usagef("--events must be at least 1")
	}
	if err := c.output.check(nil); err != nil {
		return err
	}
	live := !c.output.json && terminalWidth(cmd.OutOrStdout()) > 0
	if !cmd.Flags().Changed("duration") && (live || c.http.address != "") {
		c.duration = 10 * time.Second
	}
	commuters, err := simulate.Commuters(c.options.Seed)
	if err != nil {
		return err
	}
	truth := map[string]float64{}
	for i, name := range commuters.Model.Names() {
		truth[name] = commuters.Truth[i]
	}
	truth["value_of_time"] = 60 * truth["time"] / truth["cost"]
	truth["corr:bus:rail"] = truth["omega:bus:rail"] / math.Sqrt(truth["omega:rail:rail"])
	// It sends slowly at first, while the intervals are still closing quickly.
	steady := demoPart{model: commuters.Model, next: commuters.Next, events: c.events, truth: func(int64) map[string]float64 { return truth }, haste: 0.5}

	server, err := c.http.listen(cmd)
	if err != nil {
		return err
	}
	defer server.Close()
	if err := c.play(cmd, server, steady, live, narrate(cmd, truth)); err != nil {
		return err
	}
	if cmd.Context().Err() == nil && !c.output.json && c.output.csv != stdio && c.output.html != stdio {
		shock, err := fareShock(commuters, steady, c.options.Seed)
		if err != nil {
			return err
		}
		say(cmd.ErrOrStderr(), "\nNow with `window: %s`. After ten weeks a fare shock makes people %.0f%% more sensitive to cost.", shock.model.Window(), 100*(shockFactor-1))
		c.output.csv = "" // it has the steady part, and the page gets the calendar
		if err := c.play(cmd, server, shock, live, narrateShock(cmd, shock)); err != nil {
			return err
		}
	}
	if c.hold {
		holdPage(cmd, server)
	}
	return nil
}

// play runs one part, and writes its last report. Its reports are redrawn if live, and otherwise told.
func (c *demoCommand) play(cmd *cobra.Command, server *monitor.Server, part demoPart, live bool, tell func(*recursion.Report) error) error {
	server.SetTruth(part.truth(0))
	// One partition fixes the events' order, so that a seed always gives the same numbers.
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	if err != nil {
		return err
	}
	defer broker.Close()
	cfg := service.Config{
		Kafka: kafka.Cluster{Brokers: []string{broker.Addr()}, Log: slog.New(slog.DiscardHandler)},
		Model: part.model, Options: c.options, Input: demoInput, Output: demoOutput, Shards: 1, Monitor: server, Seen: c.output.remember,
		PublishEvery: 100 * time.Millisecond, CheckpointEvery: service.DefaultCheckpointEvery, SessionTimeout: time.Minute,
	}
	if part.model.Spec().Window != "" {
		cfg.Windows = demoWindows
	}
	if cmd.Flags().Changed("log-level") {
		cfg.Kafka.Log = logger(cmd)
	}
	say(cmd.ErrOrStderr(), "Sending %s through the broker at %s.\nEvents go to topic %s, and reports come back from topic %s.\n",
		display.Counted(part.events, "simulated commute"), broker.Addr(), demoInput, demoOutput)

	table := screen{out: cmd.OutOrStdout()}
	c.counted.Store(0)
	report, err := c.pipeline(cmd.Context(), cfg, broker, part, func(r *recursion.Report) error {
		c.output.truth, table.view.Truth = part.truth(r.Events), part.truth(r.Events)
		if server.SetTruth(c.output.truth); live {
			return table.show(r)
		}
		return tell(r)
	})
	table.clear()
	if err != nil || report == nil {
		return err
	}
	return c.output.write(cmd, report)
}

// narrate follows the value of time on standard error, for when no table can be
// redrawn. It gives the anytime interval, which is the one for watching.
func narrate(cmd *cobra.Command, truth map[string]float64) func(*recursion.Report) error {
	var due int64
	return func(r *recursion.Report) error {
		if r.Events < due || len(r.Derived) == 0 || r.Derived[0].AnytimeLower == nil {
			return nil
		}
		p := r.Derived[0]
		say(cmd.ErrOrStderr(), "%10s events: %s is between %s and %s (truly %.2f)",
			display.Count(r.Events), p.Name, display.Fixed(p.AnytimeLower, 2), display.Fixed(p.AnytimeUpper, 2), truth[p.Name])
		due = r.Events * 5 / 4
		return nil
	}
}

// pipeline runs the producer and the service, and returns the last report read
// back from the output topic. After an interrupt that may be nil.
func (c *demoCommand) pipeline(interrupt context.Context, cfg service.Config, broker *kafka.Broker, part demoPart, show func(*recursion.Report) error) (last *recursion.Report, err error) {
	ended := make(chan struct{})
	cfg.Ended = ended
	if err := errors.Join(cfg.Check(), broker.CreateTopic(demoInput, 1, nil)); err != nil {
		return nil, err
	}
	client, err := kafka.Connect(cfg.Kafka)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	ctx, fail := context.WithCancelCause(interrupt)
	var workers sync.WaitGroup
	defer workers.Wait()
	defer fail(nil)
	work := func(job func() error) {
		workers.Go(func() {
			if err := job(); err != nil {
				fail(err)
			}
		})
	}
	work(func() error { return c.produce(ctx, client, part) })
	work(func() error { _, err := service.Run(ctx, cfg); return err })

	watcher := service.NewWatcher(client, demoOutput)
	defer watcher.Close()
	for over := false; err == nil && !over; {
		if over = c.counted.Load() == part.events; over {
			close(ended)
			workers.Wait() // for the final report
		}
		var reports []*recursion.Report
		if reports, err = watcher.Poll(ctx); len(reports) > 0 {
			last = reports[0]
			c.counted.Store(last.Events + last.Rejected)
			err = errors.Join(show(last), broker.DeleteRecords(demoInput, 0, last.Offsets["0"]))
		}
	}
	switch {
	case interrupt.Err() != nil:
		return last, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	}
	return last, err
}

func (c *demoCommand) produce(ctx context.Context, client *kafka.Client, part demoPart) error {
	sender, err := client.Topic(demoInput, "Write").NewSender(ctx, kafka.Blueprint{Partitions: 1})
	if err != nil {
		return err
	}
	encoder, event := stream.NewEncoder(part.model, stream.JSON), part.model.NewEvent()
	var message []byte
	start := time.Now()
	for i := int64(0); i < part.events && err == nil; i++ {
		part.next(&event)
		message = encoder.Append(message[:0], &event)
		if err = sender.Send(bytes.TrimSpace(message)); err == nil && i%64 == 0 {
			err = sleepUntil(ctx, start.Add(time.Duration(float64(c.duration)*math.Pow(float64(i)/float64(part.events), part.haste))))
		}
		for err == nil && i-c.counted.Load() > demoBacklog {
			err = backoff.Sleep(ctx, 10*time.Millisecond)
		}
	}
	if _, writeErr := sender.Close(); writeErr != nil {
		return fmt.Errorf("sending the commutes: %w", writeErr)
	}
	return err
}
