package kafka_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/stream"
	"github.com/sauss-stream/sauss-stream/stream/kafka"
)

// This feeds what is on a topic to an estimator. Without Until, it would go on for ever.
func Example() {
	brokers, stop := startBroker("trips",
		`{"mode":"bus","cost":[4.1,2.0]}`, `{"mode":"car","cost":[2.5,3.0]}`, `{"mode":"boat","cost":[2.5,3.0]}`)
	defer stop()
	ctx, cluster := context.Background(), kafka.Cluster{Brokers: brokers}

	m := must(model.Parse([]byte("alternatives: [car, bus]\nchoice: mode\ngeneric: [cost]"), "trips.yaml"))
	estimator := must(recursion.New(m, recursion.Options{}))
	decoder, event := stream.NewDecoder(m), m.NewEvent()

	end := must(kafka.End(ctx, cluster, "trips"))
	reader := must(kafka.NewReader(ctx, kafka.Config{Cluster: cluster, Topic: "trips", Until: &end}))
	defer reader.Close()
	var records []kafka.Record
	for {
		var err error
		if records, err = reader.Read(ctx, records); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			log.Fatal(err)
		}
		for _, r := range records {
			if r.Kind != kafka.Message {
				continue
			}
			if rejection, ok := errors.AsType[*model.Rejection](decoder.Decode(r.Value, &event)); ok {
				estimator.Reject(rejection.Reason)
			} else {
				_ = estimator.Add(&event) // it counts what it rejects itself
			}
		}
		// To survive a restart, save estimator.MarshalBinary() and reader.Position()
		// together here, and later give that position as Config.From.
	}
	events, rejected := estimator.Counts()
	fmt.Println(events, "events and", rejected, "rejected, up to", reader.Position().Offsets)
	// Output: 2 events and 1 rejected, up to map[0:3]
}

// startBroker stands in for a cluster.
func startBroker(topic string, values ...string) (brokers []string, stop func()) {
	cluster := must(kfake.NewCluster(kfake.NumBrokers(1), kfake.SeedTopics(1, topic)))
	producer := must(kgo.NewClient(kgo.SeedBrokers(cluster.ListenAddrs()...), kgo.DefaultProduceTopic(topic)))
	defer producer.Close()
	for _, value := range values {
		must(producer.ProduceSync(context.Background(), kgo.StringRecord(value)).First())
	}
	return cluster.ListenAddrs(), cluster.Close
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
