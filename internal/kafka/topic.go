package kafka

import (
	"context"
	"encoding/base64"
	"errors"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// ErrNoTopic is wrapped by the error for a topic that does not exist.
var ErrNoTopic error = kerr.UnknownTopicOrPartition

// Topic is a topic's name, and the use that is made of it.
type Topic struct {
	Name   string
	client *Client
	rights string
}

// Topic returns a topic that is used with the given rights, such as "Read".
// They are named in the error if the brokers' ACLs refuse a request.
func (c *Client) Topic(name, rights string) Topic { return Topic{name, c, rights} }

// Task names some work on the topic, such as "reading".
func (t Topic) Task(doing string) Task {
	return Task{doing + " topic " + t.Name, t.rights + " on topic " + t.Name}
}

// Layout is a topic as it was at one moment.
type Layout struct {
	id [16]byte
	// Leaders has an entry for each partition.
	Leaders []Leader
}

// Leader is the broker that serves a partition.
type Leader struct {
	// Node is negative while the partition has no leader.
	Node int32
	// Epoch counts the partition's changes of leader. It is negative before Kafka 2.1.
	Epoch   int32
	address string
}

// ID tells this topic from an earlier one of the same name. It is empty if the
// broker is older than Kafka 2.8.
func (l *Layout) ID() string {
	if l.id == [16]byte{} {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(l.id[:])
}

// Is reports whether this may be the topic that had the given ID.
func (l *Layout) Is(id string) bool { return id == "" || l.ID() == "" || id == l.ID() }

// Partitions returns the number of partitions.
func (l *Layout) Partitions() int { return len(l.Leaders) }

// Describe returns the topic's layout, or an error that wraps ErrNoTopic.
func (t Topic) Describe(ctx context.Context) (l *Layout, err error) {
	err = t.client.Retry(ctx, t.Task("looking up"), func() error {
		if l, err = t.TryDescribe(ctx); errors.Is(err, ErrNoTopic) {
			return permanent{err}
		}
		return err
	})
	return l, err
}

// Await returns the topic's layout once it exists.
func (t Topic) Await(ctx context.Context) (*Layout, error) {
	for first := true; ; first = false {
		l, err := t.Describe(ctx)
		if !errors.Is(err, ErrNoTopic) {
			return l, err
		}
		if first {
			t.client.Log.Warn("waiting for the topic to be created", "topic", t.Name)
		}
		if err := backoff.Sleep(ctx, 250*time.Millisecond); err != nil {
			return nil, err
		}
	}
}

// TryDescribe is Describe without retries.
func (t Topic) TryDescribe(ctx context.Context) (*Layout, error) {
	response, err := askAny[*kmsg.MetadataResponse](ctx, t.client, func() kmsg.Request {
		return &kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &t.Name}}}
	})
	if err != nil {
		return nil, err
	}
	addresses, up := map[int32]string{}, []string{}
	for _, b := range response.Brokers {
		addresses[b.NodeID] = net.JoinHostPort(b.Host, strconv.Itoa(int(b.Port)))
		up = append(up, addresses[b.NodeID])
	}
	t.client.reached.Store(true)
	t.client.health.brokers.Store(&up)
	if len(response.Topics) != 1 {
		return nil, errors.New("the broker did not describe the topic")
	}
	found := response.Topics[0]
	if err := kerr.ErrorForCode(found.ErrorCode); err != nil {
		return nil, err
	}
	if len(found.Partitions) == 0 {
		return nil, kerr.LeaderNotAvailable
	}
	l := &Layout{id: found.TopicID, Leaders: make([]Leader, len(found.Partitions))}
	for _, p := range found.Partitions {
		if p.Partition < 0 || int(p.Partition) >= len(l.Leaders) {
			return nil, errors.New("the broker left out some partitions")
		}
		if addresses[p.Leader] == "" {
			p.Leader = -1
		}
		l.Leaders[p.Partition] = Leader{p.Leader, p.LeaderEpoch, addresses[p.Leader]}
	}
	return l, nil
}

// Policy is a topic's cleanup.policy.
type Policy struct{ Compact, Delete bool }

// TryPolicy returns the topic's cleanup policy, which takes the right DescribeConfigs. It tries once.
func (t Topic) TryPolicy(ctx context.Context) (Policy, error) {
	const key = "cleanup.policy"
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{
		{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: t.Name, ConfigNames: []string{key}},
	}
	response, err := request.RequestWith(ctx, t.client.kgo)
	if err != nil {
		return Policy{}, err
	}
	for _, resource := range response.Resources {
		if err := kerr.ErrorForCode(resource.ErrorCode); err != nil {
			return Policy{}, err
		}
		for _, entry := range resource.Configs {
			if entry.Name == key && entry.Value != nil {
				return Policy{strings.Contains(*entry.Value, "compact"), strings.Contains(*entry.Value, "delete")}, nil
			}
		}
	}
	return Policy{}, errors.New("the broker does not give " + key)
}

// Denied reports whether err is a refusal by the brokers' ACLs.
func Denied(err error) bool { return errors.Is(err, kerr.TopicAuthorizationFailed) }
