package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/service"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
)

func init() { register(newWatch) }

type watchCommand struct {
	kafka       kafkaFlags
	output      outputFlags
	topic, name string
	once        bool
	wait        time.Duration
}

func newWatch() *cobra.Command {
	var c watchCommand
	cmd := &cobra.Command{
		Use:   "watch --brokers HOST:PORT --topic TOPIC",
		Short: "Show the current estimates from the output topic",
		Long: `Watch shows the newest report of each model on the output topic of run, and then
follows it until interrupted. On a terminal the table is redrawn in place.`,
		Example: `  sauss-stream watch --brokers localhost:9092 --topic estimates
  sauss-stream watch --brokers localhost:9092 --topic estimates --once --json`,
		RunE: c.run,
	}
	c.kafka.add(cmd)
	c.output.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&c.topic, "topic", "", "the `TOPIC` of reports")
	flags.StringVar(&c.name, "name", "", "show only the model with this `NAME`")
	flags.BoolVar(&c.once, "once", false, "print the current report, and stop")
	flags.DurationVar(&c.wait, "wait", 10*time.Second, "with --once, how long to wait for a first report")
	required(cmd, "topic")
	return cmd
}

func (c *watchCommand) run(cmd *cobra.Command, _ []string) error {
	if err := errors.Join(service.CheckTopicName("topic", c.topic), c.output.check(nil)); err != nil {
		return usage(err)
	}
	if !c.once && c.output.csv+c.output.html != "" {
		return usagef("--csv and --html hold one report; add --once")
	}
	client, err := c.kafka.connect(cmd, !c.once)
	if err != nil {
		return err
	}
	defer client.Close()
	watcher := service.NewWatcher(client, c.topic)
	defer watcher.Close()
	if c.once {
		return c.printOnce(cmd, client.Topic(c.topic, "Read"), watcher)
	}
	if err := c.follow(cmd, watcher); cmd.Context().Err() == nil {
		return err
	}
	return nil
}

func (c *watchCommand) poll(ctx context.Context, w *service.Watcher) ([]*recursion.Report, error) {
	reports, err := w.Poll(ctx)
	return slices.DeleteFunc(reports, func(r *recursion.Report) bool { return c.name != "" && r.Name != c.name }), err
}

func (c *watchCommand) printOnce(cmd *cobra.Command, topic kafka.Topic, watcher *service.Watcher) error {
	ctx, deadline := cmd.Context(), time.Now().Add(c.wait)
	_, err := topic.Describe(ctx)
	for errors.Is(err, kafka.ErrNoTopic) {
		if time.Now().After(deadline) || backoff.Sleep(ctx, 200*time.Millisecond) != nil {
			return fmt.Errorf("there is no topic %s; give the --output of run as --topic", c.topic)
		}
		_, err = topic.Describe(ctx)
	}
	if err != nil {
		return err
	}
	for {
		reports, err := c.poll(ctx, watcher)
		switch {
		case err != nil:
			return err
		case len(reports) > 1 && c.output.csv+c.output.html != "":
			return usagef("topic %s has the reports of several models, such as %q and %q; choose one with --name", c.topic, reports[0].Name, reports[1].Name)
		case len(reports) > 0:
			return c.print(cmd, reports)
		case time.Now().After(deadline):
			return fmt.Errorf("topic %s has no report to show; check --topic and --name, and that run has started", c.topic)
		}
	}
}

func (c *watchCommand) print(cmd *cobra.Command, reports []*recursion.Report) error {
	for i, r := range reports {
		if err := c.output.write(cmd, r); err != nil {
			return err
		}
		if !c.output.json && (!c.once || i < len(reports)-1) {
			say(cmd.OutOrStdout(), "")
		}
	}
	return nil
}

func (c *watchCommand) follow(cmd *cobra.Command, watcher *service.Watcher) error {
	display := screen{out: cmd.OutOrStdout(), view: sink.Options{All: c.output.all}}
	shown := map[string]*recursion.Report{}
	for first := true; ; first = false {
		reports, err := c.poll(cmd.Context(), watcher)
		switch {
		case err != nil:
		case len(reports) == 0:
			if first {
				logger(cmd).Info("waiting for a report", "topic", c.topic)
			}
		case c.output.json || terminalWidth(display.out) == 0:
			err = c.print(cmd, reports)
		default:
			for _, r := range reports {
				shown[r.Name] = r
			}
			reports = reports[:0]
			for _, name := range slices.Sorted(maps.Keys(shown)) {
				reports = append(reports, shown[name])
			}
			err = display.show(reports...)
		}
		if err != nil {
			return err
		}
	}
}
