package kafka

import (
	"context"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Commit records offsets for lag monitors. Nothing is ever resumed from them,
// so it tries once, and a failure is only worth a note.
func (g *Group) Commit(ctx context.Context, l *Layout, offsets map[int32]int64) {
	topic := kmsg.OffsetCommitRequestTopic{Topic: g.Topic.Name, TopicID: l.id}
	for p, offset := range offsets {
		topic.Partitions = append(topic.Partitions, kmsg.OffsetCommitRequestTopicPartition{Partition: p, Offset: offset, Timestamp: -1, LeaderEpoch: -1})
	}
	member, granted := g.standing()
	request := kmsg.NewPtrOffsetCommitRequest()
	request.Group, request.MemberID, request.Generation, request.Topics = g.Name, member, granted.Generation, []kmsg.OffsetCommitRequestTopic{topic}
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	if _, err := askNode[*kmsg.OffsetCommitResponse](ctx, g.client, g.coordinator.Load(), request); err != nil {
		g.client.Log.Debug("could not commit offsets", "group", g.Name, "error", err)
	}
}

// HasCommitted reports whether the group is known to have consumed some of its topic.
func (g *Group) HasCommitted(ctx context.Context, l *Layout) (found bool, err error) {
	topic := kmsg.OffsetFetchRequestGroupTopic{Topic: g.Topic.Name, TopicID: l.id}
	for p := range int32(l.Partitions()) {
		topic.Partitions = append(topic.Partitions, p)
	}
	err = g.client.Retry(ctx, g.task("reading the offsets of"), func() error {
		request := kmsg.NewPtrOffsetFetchRequest()
		request.Groups = []kmsg.OffsetFetchRequestGroup{{Group: g.Name, MemberEpoch: -1, Topics: []kmsg.OffsetFetchRequestGroupTopic{topic}}}
		response, err := request.RequestWith(ctx, g.client.kgo)
		if err != nil {
			return err
		}
		for _, group := range response.Groups {
			if group.ErrorCode != 0 && group.ErrorCode != kerr.GroupIDNotFound.Code {
				return kerr.ErrorForCode(group.ErrorCode)
			}
			for _, topic := range group.Topics {
				for _, p := range topic.Partitions {
					found = found || p.Offset > 0
				}
			}
		}
		return nil
	})
	return found, err
}
