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

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/service"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newDemo) }

const (
	demoInput, demoOutput = "commutes", "estimates"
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

func newDemo() *cobra.Command {
	var c demoCommand
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Watch the intervals close on known values, with nothing to set up",
		Long: `Demo sends simulated commuters' choices among car, bus and rail through the
embedded broker to the real service. It reads the estimates back from the output
topic, shows them beside the true values, and ends by itself.`,
		Example: `  sauss-stream demo
  sauss-stream demo --http localhost:8080 --events 2000000 --duration 1m`,
		RunE: c.run,
	}
	c.http.add(cmd)
	c.output.add(cmd)
	addSeedFlag(cmd, &c.options.Seed)
	addLevelFlag(cmd, &c.options.Level)
	flags := cmd.Flags()
	flags.Int64Var(&c.events, "events", 300_000, "simulate `N` commuters")
	flags.DurationVar(&c.duration, "duration", 0, "spread the events over this time (default: 10s on a terminal or with --http, and otherwise as fast as can be)")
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
	c.output.truth = truth

	server, err := c.http.listen(cmd)
	if err != nil {
		return err
	}
	defer server.Close()
	server.SetTruth(truth)
	// One partition fixes the events' order, so that a seed always gives the same numbers.
	broker, err := kafka.StartBroker("127.0.0.1:0", 1, "")
	if err != nil {
		return err
	}
	defer broker.Close()
	cfg := service.Config{
		Kafka: kafka.Cluster{Brokers: []string{broker.Addr()}, Log: slog.New(slog.DiscardHandler)},
		Model: commuters.Model, Options: c.options, Input: demoInput, Output: demoOutput, Shards: 1, Monitor: server,
		PublishEvery: 100 * time.Millisecond, CheckpointEvery: service.DefaultCheckpointEvery, SessionTimeout: time.Minute,
	}
	if cmd.Flags().Changed("log-level") {
		cfg.Kafka.Log = logger(cmd)
	}
	say(cmd.ErrOrStderr(), "Sending %s through the broker at %s.\nEvents go to topic %s, and reports come back from topic %s.\n",
		display.Counted(c.events, "simulated commute"), broker.Addr(), demoInput, demoOutput)

	table := screen{out: cmd.OutOrStdout(), view: sink.Options{Truth: truth}}
	show := func(r *recursion.Report) error { return table.show(r) }
	if !live {
		show = narrate(cmd, truth)
	}
	report, err := c.pipeline(cmd.Context(), cfg, broker, commuters, show)
	table.clear()
	if err != nil || report == nil {
		return err
	}
	if err := c.output.write(cmd, report); err != nil {
		return err
	}
	if c.hold {
		holdPage(cmd, server)
	}
	return nil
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
func (c *demoCommand) pipeline(interrupt context.Context, cfg service.Config, broker *kafka.Broker, commuters *simulate.Stream, show func(*recursion.Report) error) (last *recursion.Report, err error) {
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
	work(func() error { return c.produce(ctx, client, commuters) })
	work(func() error { _, err := service.Run(ctx, cfg); return err })

	watcher := service.NewWatcher(client, demoOutput)
	defer watcher.Close()
	for over := false; err == nil && !over; {
		if over = c.counted.Load() == c.events; over {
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

// produce sends slowly at first, while the intervals are still closing quickly.
func (c *demoCommand) produce(ctx context.Context, client *kafka.Client, commuters *simulate.Stream) error {
	sender, err := client.Topic(demoInput, "Write").NewSender(ctx, kafka.Blueprint{Partitions: 1})
	if err != nil {
		return err
	}
	encoder, event := stream.NewEncoder(commuters.Model, stream.JSON), commuters.Model.NewEvent()
	var message []byte
	start := time.Now()
	for i := int64(0); i < c.events && err == nil; i++ {
		commuters.Next(&event)
		message = encoder.Append(message[:0], &event)
		if err = sender.Send(bytes.TrimSpace(message)); err == nil && i%64 == 0 {
			err = sleepUntil(ctx, start.Add(time.Duration(float64(c.duration)*math.Sqrt(float64(i)/float64(c.events)))))
		}
		for err == nil && i-c.counted.Load() > demoBacklog {
			err = kafka.Sleep(ctx, 10*time.Millisecond)
		}
	}
	if _, writeErr := sender.Close(); writeErr != nil {
		return fmt.Errorf("sending the commutes: %w", writeErr)
	}
	return err
}
