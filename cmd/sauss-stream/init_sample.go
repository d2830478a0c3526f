package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/sauss-stream/sauss-stream/internal/input/draft"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/registry"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/model"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// sampleOffsets is about how many of a topic's latest offsets are read. An alternative chosen once in a thousand shows 50 times.
const sampleOffsets = 50_000

// messageSource gives a message and a time by which it had been read, or [io.EOF].
type messageSource func() (data []byte, arrived time.Time, err error)

// draftFromMessages drafts from messages that may be framed for a registry.
func draftFromMessages(cmd *cobra.Command, name string, schemas *registry.Client, next messageSource) (draft.Draft, error) {
	frames := registry.NewReader(schemas)
	var first *model.Rejection
	var read, rejected int64
	d, err := draft.From(source.FromMessages(func() ([]byte, error) {
		for {
			data, arrived, err := next()
			if err != nil {
				return nil, err
			}
			read++
			data, rejection, err := frames.Unframe(cmd.Context(), data, arrived)
			if rejection == nil {
				return data, err
			}
			// As many as a topic's sample are enough to give up on a dump.
			if first, rejected = cmp.Or(first, rejection), rejected+1; rejected == sampleOffsets {
				return nil, io.EOF
			}
		}
	}), name)
	if rejected > 0 && rejected == read {
		return d, fmt.Errorf("%s: no event can be read: %w", name, first)
	}
	if rejected > 0 {
		say(cmd.ErrOrStderr(), "%s: the draft leaves out %s; in the first, %v", name, display.Counted(rejected, "message"), first)
	}
	return d, err
}

// payloads gives a log's messages, out of kcat's envelopes if they are in any.
func payloads(in *source.Input) messageSource {
	messages, envelope := source.NewMessages(in, in.Format()), new(message.Envelope)
	return func() ([]byte, time.Time, error) {
		for f := messages.Next(); f != nil; f = messages.Next() {
			if !envelope.Open(f.Data) {
				return f.Data, time.Time{}, nil
			} else if envelope.Payload != nil {
				return envelope.Payload, time.Time{}, nil
			}
		}
		return nil, time.Time{}, cmp.Or(in.Err(), io.EOF)
	}
}

// topicSample reads the latest of a topic's committed messages, since those show the fields that its producers send now.
type topicSample struct {
	ctx     context.Context
	reader  *streamkafka.Reader
	started time.Time // by which all of them had been written
	records []streamkafka.Record
	used    int
}

func openSample(ctx context.Context, client *kafka.Client, topic string) (*topicSample, error) {
	end, err := streamkafka.End(ctx, client.Shared(), topic)
	if err != nil {
		return nil, err
	}
	from, err := client.Topic(topic, "Read").Offsets(ctx, kafka.Earliest)
	if err != nil {
		return nil, err
	}
	var total int64
	for p, first := range from {
		total += max(end.Offsets[p]-first, 0)
	}
	// Each partition gives the same share of its own, because producers often key by the choice.
	for p, first := range from {
		if total > sampleOffsets {
			from[p] += int64(float64(max(end.Offsets[p]-first, 0)) * (1 - sampleOffsets/float64(total)))
		}
	}
	s := &topicSample{ctx: ctx, started: time.Now()}
	s.reader, err = streamkafka.NewReader(ctx, streamkafka.Config{
		Cluster: client.Shared(), Topic: topic, From: streamkafka.Position{Offsets: from}, Until: &end, AllowGap: true,
	})
	return s, err
}

func (s *topicSample) next() (data []byte, arrived time.Time, err error) {
	for err == nil {
		for s.used < len(s.records) {
			r := &s.records[s.used]
			if s.used++; r.Kind == streamkafka.Message {
				return r.Value, s.started, nil
			}
		}
		s.records, err = s.reader.Read(s.ctx, s.records)
		s.used = 0
	}
	return nil, time.Time{}, err
}

func (s *topicSample) close() { s.reader.Close() }
