package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const createTimeout = 15 * time.Second

// Blueprint says how to create a topic. The zero value asks for the broker's defaults.
//
// By itself it sets only cleanup.policy and max.message.bytes. Confluent Cloud,
// MSK Serverless and Redpanda all document those as allowed, while MSK
// Serverless forbids every setting of segments or compaction.
type Blueprint struct {
	Partitions, Replication int
	Compact                 bool
	// Large asks for messages of up to 8 MB, just under MSK Serverless's limit
	// of 8 MiB. It is dropped if the cluster refuses it.
	Large bool
	// Settings are the user's. They are never dropped.
	Settings map[string]string
}

// Ensure returns the topic's layout, and first creates it if it does not exist.
func (t Topic) Ensure(ctx context.Context, b Blueprint) (*Layout, error) {
	l, err := t.Describe(ctx)
	if !errors.Is(err, ErrNoTopic) {
		return l, err
	}
	task := Task{"creating topic " + t.Name, "Create on topic " + t.Name + ", or create it yourself"}
	err = t.client.Retry(ctx, task, func() error {
		err := t.create(ctx, b)
		if b.Large && (errors.Is(err, kerr.PolicyViolation) || errors.Is(err, kerr.InvalidConfig) || errors.Is(err, kerr.InvalidRequest)) {
			t.client.Log.Warn("the cluster refused the topic's settings; trying without max.message.bytes", "topic", t.Name, "error", err)
			b.Large = false
			err = t.create(ctx, b)
		}
		if errors.Is(err, kerr.InvalidRequest) { // as some clusters call a setting that they do not know
			return fmt.Errorf("%w (%w)", kerr.InvalidConfig, err)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	// The news takes a moment to reach every broker.
	err = t.client.Retry(ctx, t.Task("looking up"), func() error {
		l, err = t.TryDescribe(ctx)
		return err
	})
	return l, err
}

func (t Topic) create(ctx context.Context, b Blueprint) error {
	settings := map[string]string{}
	if b.Compact {
		settings["cleanup.policy"] = "compact"
	}
	if b.Large {
		settings["max.message.bytes"] = "8000000"
	}
	maps.Copy(settings, b.Settings)
	const brokersDefault = -1
	wanted := kmsg.CreateTopicsRequestTopic{
		Topic: t.Name, NumPartitions: int32(cmp.Or(b.Partitions, brokersDefault)), ReplicationFactor: int16(cmp.Or(b.Replication, brokersDefault)),
	}
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: key, Value: new(settings[key])})
	}
	request := kmsg.NewPtrCreateTopicsRequest()
	request.Topics, request.TimeoutMillis = []kmsg.CreateTopicsRequestTopic{wanted}, int32(createTimeout.Milliseconds())
	response, err := request.RequestWith(ctx, t.client.kgo)
	if err != nil {
		return err
	}
	for _, result := range response.Topics {
		switch err := kerr.ErrorForCode(result.ErrorCode); {
		case err == nil:
			t.client.Log.Info("created a topic", "topic", t.Name)
		case errors.Is(err, kerr.TopicAlreadyExists):
		case result.ErrorMessage != nil:
			return fmt.Errorf("%w (%q)", err, *result.ErrorMessage)
		default:
			return err
		}
	}
	return nil
}
