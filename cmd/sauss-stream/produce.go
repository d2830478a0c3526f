package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/internal/service"
	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/stream"
)

func init() { register(newProduce) }

// largestMessage leaves room for a batch's header under a broker's default limit.
const largestMessage = 999_900

type produceCommand struct {
	model         modelFlag
	kafka         kafkaFlags
	topic, format string
	partitions    int
	rate          float64
	skipRejected  bool
}

func newProduce() *cobra.Command {
	c := produceCommand{format: "same"}
	cmd := &cobra.Command{
		Use:   "produce FILE... --model FILE --brokers HOST:PORT --topic TOPIC",
		Short: "Send logs to a topic, one event a message",
		Long: `Produce sends the events of logs or tables to a topic's partitions in turn, and
creates the topic if need be. - is standard input.

Events that the model rejects are listed, and sent as they are, so that run counts
them as replay would. Nothing is sent if the first 100 events are all rejected.`,
		Example: `  sauss-stream produce trips.csv --model trips.yaml --brokers localhost:9092 --topic trips
  sauss-stream produce trips.jsonl --model trips.yaml --brokers localhost:9092 --topic trips --rate 1000`,
		Args: needsFiles,
		RunE: c.run,
	}
	c.model.add(cmd)
	c.kafka.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&c.topic, "topic", "", "the `TOPIC` for the events")
	choiceFlag(cmd, &c.format, "message-format", "same sends messages unchanged, and the events of tables, Parquet, Avro and kcat dumps as JSON", "same", "json", "msgpack")
	flags.IntVar(&c.partitions, "partitions", 0, "give a new topic `N` partitions (default: the broker's number)")
	flags.Float64Var(&c.rate, "rate", 0, "send at most `N` events a second (default: no limit)")
	flags.BoolVar(&c.skipRejected, "skip-rejected", false, "leave out the events that the model rejects")
	required(cmd, "topic")
	return cmd
}

func (c *produceCommand) run(cmd *cobra.Command, paths []string) error {
	if err := service.CheckTopicName("topic", c.topic); err != nil {
		return usage(err)
	}
	if c.partitions < 0 || c.partitions > maxPartitions || !(c.rate >= 0) {
		return usagef("--partitions must be from 1 to %d, and --rate positive", maxPartitions)
	}
	m, err := c.model.load()
	if err != nil {
		return err
	}
	client, err := c.kafka.connect(cmd, false)
	if err != nil {
		return err
	}
	defer client.Close()
	ctx, progress := cmd.Context(), &progress{w: cmd.ErrOrStderr()}
	log, err := openLog(cmd, m, paths)
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }() // it was only read
	sender, err := client.Topic(c.topic, "Write").NewSender(ctx, kafka.Blueprint{Partitions: c.partitions})
	if err != nil {
		return err
	}
	stopProgress := progress.show(log.Progress)
	err = c.send(ctx, m, log, sender, progress)
	sent, writeErr := sender.Close()
	stopProgress()
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = errors.New("interrupted before the end of the input")
	}
	say(progress, "sent %s to topic %s", display.Counted(sent, "message"), c.topic)
	if writeErr != nil {
		return writeErr
	}
	return err
}

func (c *produceCommand) send(ctx context.Context, m *model.Model, log *stream.Log, sender *kafka.Sender, progress *progress) error {
	encoder := stream.NewEncoder(m, stream.JSON)
	if c.format == "msgpack" {
		encoder = stream.NewEncoder(m, stream.Msgpack)
	}
	rejected, _ := openRejectLog("", progress) // without a file, nothing can fail
	var buffer []byte
	var held [][]byte // rejected events that wait for a first good one
	var explanation string
	start := time.Now()
	for read := int64(0); ; {
		r, err := log.Next()
		if noneGood := read > 0 && rejected.total == read; noneGood && (read == rejects.OpeningEvents || errors.Is(err, io.EOF)) {
			return fmt.Errorf("the model rejects the first %s, so it may not match the data\n%s", display.Counted(read, "event"), explanation)
		}
		if errors.Is(err, io.EOF) {
			if rejected.total > 0 {
				say(progress, "%s rejected by the model", display.Counted(rejected.total, "event"))
			}
			return nil
		}
		if err != nil {
			return err
		}
		if r.Skipped {
			continue
		}
		read++
		sayNote(progress, r)
		progress.events.Store(read)
		message := r.Raw
		switch {
		case r.Rejection != nil && r.Rejection.Reason != model.Skipped: // a skipped event has its fields, and is sent like any other
			if _ = rejected.add(r, r.Rejection); read == 1 {
				explanation = log.Explain(r)
			}
			if c.skipRejected {
				continue
			}
			if len(message) > largestMessage {
				say(progress, "%s: not sent, being too large for a broker", display.Text(r.Place.String()))
				continue
			}
		case c.format != "same" || len(r.Header) > 0 || r.Converted || r.Place.Topic != "" || len(message) > largestMessage:
			buffer = encoder.Append(buffer[:0], &r.Event)
			if message = buffer; c.format != "msgpack" {
				message = bytes.TrimSuffix(buffer, []byte("\n"))
			}
		}
		if rejected.total == read {
			held = append(held, bytes.Clone(message))
			continue
		}
		if c.rate > 0 {
			if err := sleepUntil(ctx, start.Add(time.Duration(float64(read-1)/c.rate*float64(time.Second)))); err != nil {
				return err
			}
		}
		for _, message := range append(held, message) {
			if err := sender.Send(message); err != nil {
				return err
			}
		}
		held = nil
	}
}

// sleepUntil returns at once when the wait would be shorter than a timer can keep.
func sleepUntil(ctx context.Context, t time.Time) error {
	if wait := time.Until(t); wait > time.Millisecond {
		return backoff.Sleep(ctx, wait)
	}
	return ctx.Err()
}
