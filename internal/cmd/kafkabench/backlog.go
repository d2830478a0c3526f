package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"go.yaml.in/yaml/v3"

	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/stream"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// distinct events are simulated, and then repeated.
const distinct = 200_000

// fill writes the model file and the backlog.
func (b *bench) fill(ctx context.Context, format string, events int) error {
	source, err := simulate.Design("D1", 4, 1)
	if err != nil {
		return err
	}
	text, err := yaml.Marshal(source.Model.Spec())
	if err := errors.Join(err, os.WriteFile(b.model, text, 0o600)); err != nil {
		return err
	}
	encoder, event := stream.NewEncoder(source.Model, stream.JSON), source.Model.NewEvent()
	if format == "msgpack" {
		encoder = stream.NewEncoder(source.Model, stream.Msgpack)
	}
	for range distinct {
		source.Next(&event)
		b.messages = append(b.messages, kafka.Message{Value: bytes.Clone(encoder.Append(nil, &event))})
	}
	topic, blueprint := b.client.Topic(b.input, "Read and Write"), kafka.Blueprint{Partitions: b.partitions}
	if _, err := topic.Ensure(ctx, blueprint); err != nil {
		return err
	}
	b.sent = make([]int64, b.partitions)
	for p := range b.partitions {
		b.writers = append(b.writers, topic.NewWriter(blueprint, func(int) int { return p }))
	}
	for int(b.sent[0])*b.partitions < events {
		if err := b.send(ctx, min(b.batch, distinct/b.partitions)); err != nil {
			return err
		}
	}
	return nil
}

// send writes the next n events, at most distinct/partitions, to each partition.
func (b *bench) send(ctx context.Context, n int) error {
	errs := make([]error, b.partitions)
	var writers sync.WaitGroup
	share := distinct / b.partitions
	for p, writer := range b.writers {
		from := p*share + min(int(b.sent[p])%share, share-n)
		b.sent[p] += int64(n)
		writers.Go(func() { errs[p] = writer.Write(ctx, nil, b.messages[from:from+n]...) })
	}
	writers.Wait()
	return errors.Join(errs...)
}

// bareFetch reads every value with kafka-go's own fetch, and does nothing with it.
func (b *bench) bareFetch(ctx context.Context) (n int, err error) {
	transport := &kafkago.Transport{MetadataTopics: []string{b.input}}
	defer transport.CloseIdleConnections()
	next := make([]int64, b.partitions)
	value := make([]byte, 1<<16)
	for !slices.Equal(next, b.sent) {
		topic := fetch.RequestTopic{Topic: b.input}
		for p, offset := range next {
			topic.Partitions = append(topic.Partitions, fetch.RequestPartition{Partition: int32(p), CurrentLeaderEpoch: -1, FetchOffset: offset, PartitionMaxBytes: 1 << 20})
		}
		request := &fetch.Request{ReplicaID: -1, MaxBytes: 1 << 30, IsolationLevel: 1, SessionEpoch: -1, Topics: []fetch.RequestTopic{topic}}
		response, err := transport.RoundTrip(ctx, kafkago.TCP(b.broker), request)
		if err != nil {
			return n, err
		}
		for _, p := range response.(*fetch.Response).Topics[0].Partitions {
			if p.ErrorCode != 0 {
				return n, kafkago.Error(p.ErrorCode)
			}
			for records := p.RecordSet.Records; records != nil; n++ {
				r, err := records.ReadRecord()
				if errors.Is(err, io.EOF) {
					break
				}
				if err == nil {
					_, err = io.ReadFull(r.Value, value[:r.Value.Len()])
				}
				if err != nil {
					return n, err
				}
				_ = r.Value.Close() // returns its memory to a pool
				next[p.Partition] = r.Offset + 1
			}
		}
	}
	return n, nil
}

// readerAlone fetches and merges as the service does, without decoding.
func (b *bench) readerAlone(ctx context.Context) (n int, err error) {
	end, err := streamkafka.End(ctx, b.client.Shared(), b.input)
	if err != nil {
		return 0, err
	}
	reader, err := streamkafka.NewReader(ctx, streamkafka.Config{Cluster: b.client.Shared(), Topic: b.input, Until: &end})
	if err != nil {
		return 0, err
	}
	defer reader.Close()
	for records := []streamkafka.Record(nil); err == nil; n += len(records) {
		records, err = reader.Read(ctx, records)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return n, err
}
