package kafka

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const readCommitted int8 = 1

// Place names a place in a partition: one of the constants, or a time in Unix milliseconds.
type Place int64

// The places that are not times. All but Written have the protocol's own values.
const (
	// Latest is the end of the committed records.
	Latest Place = -1
	// Earliest is the oldest record that retention has left.
	Earliest Place = -2
	// Written is the end of all records, those of open transactions included.
	Written Place = -100
	// Newest is the record with the latest timestamp. It needs Kafka 3.0.
	Newest Place = -3
)

// Listed is a broker's answer about one partition.
type Listed struct {
	// Offset is negative if no record is at the place. Time is that of a record found by time.
	Offset, Time int64
	Err          error
}

// Offsets returns every partition's offset at a place. For a time it is that of
// the first record from then on, or Latest if there is none.
func (t Topic) Offsets(ctx context.Context, at Place) (offsets map[int32]int64, err error) {
	err = t.client.Retry(ctx, t.Task("listing the offsets of"), func() error {
		l, err := t.TryDescribe(ctx)
		if err != nil {
			return err
		}
		// Latest comes first, so that no record can fall between the two answers.
		if offsets, err = t.listAll(ctx, l, min(at, Latest)); err != nil || at < 0 {
			return err
		}
		found, err := t.listAll(ctx, l, at)
		maps.Copy(offsets, found)
		return err
	})
	return offsets, err
}

func (t Topic) listAll(ctx context.Context, l *Layout, at Place) (map[int32]int64, error) {
	places, offsets := map[int32]Place{}, map[int32]int64{}
	for p := range int32(l.Partitions()) {
		places[p] = at
	}
	for p, answer := range t.TryList(ctx, l, places) {
		if answer.Err != nil {
			return nil, answer.Err
		}
		if answer.Offset >= 0 {
			offsets[p] = answer.Offset
		}
	}
	return offsets, nil
}

// TryList asks the partitions' leaders, once, for a place in each. It returns
// an answer for every one. Either all the places are Written, or none.
func (t Topic) TryList(ctx context.Context, l *Layout, places map[int32]Place) map[int32]Listed {
	answers := map[int32]Listed{}
	byLeader := map[int32][]kmsg.ListOffsetsRequestTopicPartition{}
	isolation := readCommitted
	for p, at := range places {
		if at == Written {
			isolation, at = 0, Latest
		}
		wanted := kmsg.NewListOffsetsRequestTopicPartition()
		wanted.Partition, wanted.Timestamp = p, int64(at)
		byLeader[l.Leaders[p].Node] = append(byLeader[l.Leaders[p].Node], wanted)
	}
	for node, partitions := range byLeader {
		request := kmsg.NewPtrListOffsetsRequest()
		request.IsolationLevel, request.Topics = isolation, []kmsg.ListOffsetsRequestTopic{{Topic: t.Name, Partitions: partitions}}
		response, err := askNode[*kmsg.ListOffsetsResponse](ctx, t.client, node, request)
		for _, wanted := range partitions {
			answers[wanted.Partition] = Listed{Err: inPartition(wanted.Partition, cmp.Or(err, errLeftOut))}
		}
		if err != nil {
			continue
		}
		for _, topic := range response.Topics {
			for _, p := range topic.Partitions {
				if at, asked := places[p.Partition]; asked {
					err := cmp.Or(kerr.ErrorForCode(p.ErrorCode), errIf(at == Newest && response.Version < 7, kerr.UnsupportedVersion))
					answers[p.Partition] = Listed{p.Offset, p.Timestamp, inPartition(p.Partition, err)}
				}
			}
		}
	}
	return answers
}

// EpochEnd is where the records of a leader's epoch end in the log as it is now.
type EpochEnd struct {
	// Epoch is the latest that the log has, up to the one asked for.
	Epoch int32
	// Offset is negative if the broker cannot say.
	Offset int64
}

// TryEpochEnds asks, once, where an epoch ends in each of some partitions. See KIP-320.
func (t Topic) TryEpochEnds(ctx context.Context, l *Layout, epochs map[int32]int32) (map[int32]EpochEnd, error) {
	ends := map[int32]EpochEnd{}
	byLeader := map[int32][]kmsg.OffsetForLeaderEpochRequestTopicPartition{}
	for p, epoch := range epochs {
		leader := l.Leaders[p]
		if ends[p] = (EpochEnd{-1, -1}); leader.Epoch >= 0 || leader.Node < 0 {
			wanted := kmsg.OffsetForLeaderEpochRequestTopicPartition{Partition: p, CurrentLeaderEpoch: leader.Epoch, LeaderEpoch: epoch}
			byLeader[leader.Node] = append(byLeader[leader.Node], wanted)
		}
	}
	for node, partitions := range byLeader {
		request := kmsg.NewPtrOffsetForLeaderEpochRequest()
		request.ReplicaID, request.Topics = -1, []kmsg.OffsetForLeaderEpochRequestTopic{{Topic: t.Name, Partitions: partitions}}
		response, err := askNode[*kmsg.OffsetForLeaderEpochResponse](ctx, t.client, node, request)
		if err != nil {
			return nil, inPartition(partitions[0].Partition, err)
		}
		for _, topic := range response.Topics {
			for _, p := range topic.Partitions {
				if err := kerr.ErrorForCode(p.ErrorCode); err != nil {
					return nil, inPartition(p.Partition, err)
				}
				ends[p.Partition] = EpochEnd{p.LeaderEpoch, p.EndOffset}
			}
		}
	}
	return ends, nil
}

// ErrThrottled is the error for a request that a quota left unanswered.
var ErrThrottled = errors.New("the brokers' quota for this client is used up")

// TryPeek asks, once, for the committed batches of one partition from an offset.
// A broker owes the only partition of a request at least one whole batch,
// however large (KIP-74), unless a quota forbids it (KIP-219).
func (t Topic) TryPeek(ctx context.Context, l *Layout, partition int32, from int64) (*kmsg.FetchResponseTopicPartition, error) {
	const bytes = 16 << 10 // room for some hundred empty batches
	wanted := kmsg.NewFetchRequestTopicPartition()
	wanted.Partition, wanted.FetchOffset, wanted.PartitionMaxBytes = partition, from, bytes
	wanted.CurrentLeaderEpoch = l.Leaders[partition].Epoch
	request := kmsg.NewPtrFetchRequest()
	request.IsolationLevel, request.SessionEpoch = readCommitted, -1
	request.Topics = []kmsg.FetchRequestTopic{{Topic: t.Name, TopicID: l.id, Partitions: []kmsg.FetchRequestTopicPartition{wanted}}}
	response, err := askNode[*kmsg.FetchResponse](ctx, t.client, l.Leaders[partition].Node, request)
	if err == nil {
		err = cmp.Or(kerr.ErrorForCode(response.ErrorCode), errIf(response.ThrottleMillis > 0, ErrThrottled))
	}
	if err != nil {
		return nil, inPartition(partition, err)
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return nil, inPartition(partition, errLeftOut)
	}
	answer := &response.Topics[0].Partitions[0]
	return answer, inPartition(partition, kerr.ErrorForCode(answer.ErrorCode))
}

var errLeftOut = errors.New("the broker left it out of its answer")
