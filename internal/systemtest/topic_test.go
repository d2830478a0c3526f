//go:build unix

package systemtest

import (
	"cmp"
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// topic is a topic's name, with a client for it.
type topic struct {
	t      *testing.T
	client *kgo.Client
	name   string
}

func (p topic) create(partitions int32, settings ...string) {
	p.t.Helper()
	p.createAs(kmsg.CreateTopicsRequestTopic{NumPartitions: partitions, ReplicationFactor: -1}, settings)
	p.awaitPartitions(partitions)
}

// createOn gives every partition the same replicas, of which the first leads.
func (p topic) createOn(replicas []int32, partitions int32, settings ...string) {
	p.t.Helper()
	wanted := kmsg.CreateTopicsRequestTopic{NumPartitions: -1, ReplicationFactor: -1}
	for partition := range partitions {
		wanted.ReplicaAssignment = append(wanted.ReplicaAssignment, kmsg.CreateTopicsRequestTopicReplicaAssignment{Partition: partition, Replicas: replicas})
	}
	p.createAs(wanted, settings)
	p.awaitPartitions(partitions)
}

func (p topic) createAs(wanted kmsg.CreateTopicsRequestTopic, settings []string) {
	p.t.Helper()
	request := kmsg.NewPtrCreateTopicsRequest()
	wanted.Topic = p.name
	for i := 0; i < len(settings); i += 2 {
		wanted.Configs = append(wanted.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: settings[i], Value: &settings[i+1]})
	}
	request.Topics = append(request.Topics, wanted)
	response, err := request.RequestWith(bounded(p.t), p.client)
	check(p.t, err)
	check(p.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
}

func (p topic) awaitPartitions(n int32) {
	p.t.Helper()
	eventually(p.t, "the partitions of "+p.name, func() bool {
		p.client.ForceMetadataRefresh()
		for partition := range n {
			if p.end(partition) < 0 {
				return false
			}
		}
		return true
	})
}

func (p topic) delete() {
	p.t.Helper()
	request := kmsg.NewPtrDeleteTopicsRequest()
	request.TopicNames, request.Topics = []string{p.name}, []kmsg.DeleteTopicsRequestTopic{{Topic: &p.name}}
	response, err := request.RequestWith(bounded(p.t), p.client)
	check(p.t, err)
	check(p.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	p.client.PurgeTopicsFromClient(p.name)
}

// awaitGone waits until every broker has heard of a deletion.
func (p topic) awaitGone() {
	p.t.Helper()
	eventually(p.t, "the deletion of "+p.name, func() bool {
		for range 2 * nodes { // each request goes to the next broker
			if len(p.describe().Partitions) > 0 {
				return false
			}
		}
		return true
	})
}

func (p topic) grow(partitions int32) {
	p.t.Helper()
	request := kmsg.NewPtrCreatePartitionsRequest()
	request.Topics = []kmsg.CreatePartitionsRequestTopic{{Topic: p.name, Count: partitions}}
	response, err := request.RequestWith(bounded(p.t), p.client)
	check(p.t, err)
	check(p.t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	p.awaitPartitions(partitions)
	p.client.PurgeTopicsFromProducing(p.name)
}

// expire deletes the records of partition 0 below an offset, as retention would.
func (p topic) expire(offset int64) {
	p.t.Helper()
	request := kmsg.NewPtrDeleteRecordsRequest()
	request.Topics = []kmsg.DeleteRecordsRequestTopic{{Topic: p.name, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Offset: offset}}}}
	response, err := request.RequestWith(bounded(p.t), p.client)
	check(p.t, err)
	check(p.t, kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode))
}

// end returns the end of a partition's committed records, or -1 if the broker cannot say.
func (p topic) end(partition int32) int64 {
	wanted := kmsg.NewListOffsetsRequestTopicPartition()
	wanted.Partition, wanted.Timestamp = partition, -1
	request := kmsg.NewPtrListOffsetsRequest()
	request.IsolationLevel = 1
	request.Topics = []kmsg.ListOffsetsRequestTopic{{Topic: p.name, Partitions: []kmsg.ListOffsetsRequestTopicPartition{wanted}}}
	leaders := p.describe().Partitions
	if int(partition) >= len(leaders) || leaders[partition].Leader < 0 {
		return -1
	}
	response, err := request.RequestWith(bounded(p.t), p.client.Broker(int(leaders[partition].Leader)))
	if err != nil || len(response.Topics) == 0 || response.Topics[0].Partitions[0].ErrorCode != 0 {
		return -1
	}
	return response.Topics[0].Partitions[0].Offset
}

// describe returns the topic's partitions in order, or none if the broker cannot say.
func (p topic) describe() kmsg.MetadataResponseTopic {
	request := kmsg.NewPtrMetadataRequest()
	request.Topics = []kmsg.MetadataRequestTopic{{Topic: &p.name}}
	response, err := request.RequestWith(bounded(p.t), p.client)
	if err != nil {
		return kmsg.MetadataResponseTopic{}
	}
	slices.SortFunc(response.Topics[0].Partitions, func(a, b kmsg.MetadataResponseTopicPartition) int { return cmp.Compare(a.Partition, b.Partition) })
	return response.Topics[0]
}

// settings returns those that the topic was given, and not the broker's defaults.
func (p topic) settings() map[string]string {
	p.t.Helper()
	p.awaitPartitions(1)
	request := kmsg.NewPtrDescribeConfigsRequest()
	request.Resources = []kmsg.DescribeConfigsRequestResource{{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: p.name}}
	response, err := request.RequestWith(bounded(p.t), p.client.Broker(int(p.describe().Partitions[0].Leader)))
	check(p.t, err)
	settings := map[string]string{}
	for _, entry := range response.Resources[0].Configs {
		if entry.Source == kmsg.ConfigSourceDynamicTopicConfig {
			settings[entry.Name] = *entry.Value
		}
	}
	return settings
}

func (p topic) write(records ...*kgo.Record) {
	p.t.Helper()
	for _, r := range records {
		r.Topic = p.name
	}
	check(p.t, p.client.ProduceSync(bounded(p.t), records...).FirstErr())
}

// send writes values to the first few partitions in turn.
func (p topic) send(partitions int, values [][]byte) {
	p.t.Helper()
	records := make([]*kgo.Record, len(values))
	for i, value := range values {
		records[i] = &kgo.Record{Partition: int32(i % partitions), Value: value}
	}
	p.write(records...)
}

// readUntil reads partition 0 from its start up to the first record that is enough.
func (p topic) readUntil(enough func(*kgo.Record) bool) (records []*kgo.Record) {
	p.t.Helper()
	p.awaitPartitions(1)
	client := newClient(p.t, kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{p.name: {0: kgo.NewOffset().AtStart()}}))
	defer client.Close()
	for ctx := bounded(p.t); ctx.Err() == nil; {
		for _, r := range client.PollFetches(ctx).Records() {
			if records = append(records, r); enough(r) {
				return records
			}
		}
	}
	p.t.Fatalf("gave up reading %s after %d records", p.name, len(records))
	return nil
}

// read returns what partition 0 now holds, which must be something.
func (p topic) read() []*kgo.Record {
	p.t.Helper()
	end := p.end(0)
	return p.readUntil(func(r *kgo.Record) bool { return r.Offset >= end-1 })
}
