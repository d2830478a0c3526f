package main

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/service"
	"github.com/sauss-stream/sauss-stream/internal/statefile"
)

func init() { register(newRun) }

type runCommand struct {
	cfg          service.Config
	model        modelFlag
	kafka        kafkaFlags
	http         httpFlag
	output       outputFlags
	from, format string
	topicConfig  []string
}

func newRun() *cobra.Command {
	c := runCommand{format: "json"}
	cmd := &cobra.Command{
		Use:   "run --model FILE --brokers HOST:PORT --input TOPIC --output TOPIC",
		Short: "Estimate from a Kafka topic, and publish the estimates to another",
		Long: `Run is the service. It reads the committed events of all the input's partitions,
merged by timestamp, and publishes a whole report to the output topic on a timer.

Its state and offsets are kept together on a checkpoint topic, so a restart goes
on where it stopped and counts each event once. More processes with the same flags
are standbys, or share the --shards. An interrupt stops it cleanly, and prints the
last report.`,
		Example: `  sauss-stream run --model trips.yaml --brokers localhost:9092 --input trips --output estimates
  sauss-stream run --model trips.yaml --brokers localhost:9092 --input trips --output estimates --exit-at-end --json
  sauss-stream run --model trips.yaml --brokers localhost:9092 --input trips --output estimates --resume history.state`,
		RunE: c.run,
	}
	c.model.add(cmd)
	c.kafka.add(cmd)
	c.http.add(cmd)
	c.output.add(cmd)
	addEstimatorFlags(cmd, &c.cfg.Options)
	flags := cmd.Flags()
	flags.StringVar(&c.cfg.Input, "input", "", "the `TOPIC` of events")
	flags.StringVar(&c.cfg.Output, "output", "", "the `TOPIC` for reports, created if need be")
	choiceFlag(cmd, &c.format, "output-format", "the form of the reports on the topic", "json", "msgpack")
	flags.StringVar(&c.cfg.DeadLetter, "dead-letter", "", "copy each rejected event to this `TOPIC`, with its place and reason")
	flags.StringVar(&c.cfg.Windows, "windows", "", "also publish a report for each closed window to this `TOPIC`, created if need be")
	flags.StringVar(&c.cfg.Group, "group", "", "the consumer group, whose `NAME` identifies the state (default sauss-stream.INPUT.OUTPUT.MODEL)")
	flags.StringVar(&c.cfg.CheckpointTopic, "checkpoint-topic", "", "the `TOPIC` that keeps the state (default GROUP.checkpoints)")
	flags.StringVar(&c.from, "from", "earliest", "where a state without offsets starts: earliest, latest, a `TIME` such as 2026-03-01T08:00:00Z, or an age such as 24h")
	flags.BoolVar(&c.cfg.ExitAtEnd, "exit-at-end", false, "stop at the offsets seen at the start, and print the report")
	flags.BoolVar(&c.cfg.AllowGap, "allow-gap", false, "go on, with a warning, when events were lost to retention before they were read")
	flags.IntVar(&c.cfg.Shards, "shards", 1, "split the partitions among `N` recursions, whose estimates are merged")
	flags.StringVar(&c.cfg.Resume, "resume", "", "start a new group from the state saved in `FILE`; later starts use the group's own")
	flags.StringVar(&c.cfg.Save, "save", "", "on stopping, also save the state and offsets to `FILE`")
	flags.DurationVar(&c.cfg.PublishEvery, "publish-every", service.DefaultPublishEvery, "the time between reports")
	flags.DurationVar(&c.cfg.CheckpointEvery, "checkpoint-every", service.DefaultCheckpointEvery, "the time between checkpoints")
	flags.DurationVar(&c.cfg.SessionTimeout, "session-timeout", service.DefaultSessionTimeout, "the silence after which a member's shards go to another")
	flags.StringArrayVar(&c.topicConfig, "topic-config", nil, "give the topics that the service creates a setting, as `KEY=VALUE`; repeat it for more")
	flags.IntVar(&c.cfg.Replication, "replication", 0, "give the topics that the service creates `N` replicas (default: the broker's number)")
	required(cmd, "input", "output")
	return cmd
}

func (c *runCommand) run(cmd *cobra.Command, _ []string) error {
	err := c.configure(cmd)
	if err != nil {
		return err
	}
	if c.cfg.Monitor, err = c.http.listen(cmd); err != nil {
		return err
	}
	defer c.cfg.Monitor.Close()
	limiting, stop := context.WithCancel(cmd.Context())
	defer stop()
	go limitMemory(limiting)
	report, err := service.Run(cmd.Context(), c.cfg)
	if errors.Is(err, service.ErrTooManyShards) {
		return usage(err)
	}
	if err != nil {
		return err
	}
	if c.cfg.ExitAtEnd && cmd.Context().Err() != nil {
		say(cmd.ErrOrStderr(), "interrupted before the end of the topic; run the same command to go on")
	}
	if report == nil {
		return nil
	}
	return c.output.write(cmd, report)
}

func (c *runCommand) configure(cmd *cobra.Command) (err error) {
	cfg := &c.cfg
	if cfg.Model, err = c.model.load(); err != nil {
		return err
	}
	if cfg.Kafka, err = c.kafka.config(cmd, !cfg.ExitAtEnd); err != nil {
		return err
	}
	cfg.Kafka.OutageTimeout = 0 // a long run outlasts any outage
	cfg.Msgpack, cfg.Seen = c.format == "msgpack", c.output.remember
	cfg.Explain = func(text string) {
		if cmd.Flag("log-format").Value.String() == "json" {
			cfg.Kafka.Log.Warn("nearly every event is rejected", "explanation", text)
		} else {
			say(cmd.ErrOrStderr(), "\n%s\n", text)
		}
	}
	if cmd.Flags().Changed("from") {
		from, err := parseFrom(c.from, time.Now())
		if err != nil {
			return err
		}
		cfg.From = &from
	}
	if cfg.TopicSettings, err = parseTopicConfig(c.topicConfig); err != nil {
		return err
	}
	if err := cfg.Check(); err != nil {
		return usage(err)
	}
	if err := c.output.check([]string{c.model.path}, outputFile{"save", cfg.Save}); err != nil {
		return err
	}
	if err := c.output.check([]string{cfg.Resume}); err != nil || cfg.Save == "" {
		return err
	}
	return statefile.CheckWritable(cfg.Save)
}
