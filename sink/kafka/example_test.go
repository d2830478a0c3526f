package kafka_test

import (
	"context"
	"fmt"
	"log"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/sauss-stream/sauss-stream/model"
	"github.com/sauss-stream/sauss-stream/recursion"
	"github.com/sauss-stream/sauss-stream/sink"
	sinkkafka "github.com/sauss-stream/sauss-stream/sink/kafka"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// This publishes an estimator's report, and reads it back.
func Example() {
	broker := must(kfake.NewCluster(kfake.NumBrokers(1))) // it stands in for a cluster
	defer broker.Close()
	ctx, cluster := context.Background(), sinkkafka.Cluster{Brokers: broker.ListenAddrs()}

	m := must(model.Parse([]byte("name: trips\nalternatives: [car, bus]\nchoice: mode\ngeneric: [cost]"), "trips.yaml"))
	estimator := must(recursion.New(m, recursion.Options{}))

	publisher := must(sinkkafka.NewPublisher(ctx, sinkkafka.Config{Cluster: cluster, Topic: "estimates"}))
	defer publisher.Close()
	if err := publisher.Publish(ctx, estimator.Report()); err != nil {
		log.Fatal(err)
	}

	reader := must(streamkafka.NewReader(ctx, streamkafka.Config{Cluster: cluster, Topic: "estimates"}))
	defer reader.Close()
	record := must(reader.Read(ctx, nil))[0]
	fmt.Println(string(record.Key), "is", must(sink.Decode(record.Value)).Status)
	// Output: trips is warming_up
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
