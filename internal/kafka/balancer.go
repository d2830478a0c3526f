package kafka

import (
	"encoding/json"
	"fmt"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// shardBalancer carries claims through kgo's joins and assignments.
type shardBalancer struct{ *Group }

// ProtocolName differs with the number of shards, so that the broker refuses a newcomer with another.
func (b shardBalancer) ProtocolName() string { return fmt.Sprintf("sauss-stream-%d-shards", b.Shards) }

func (shardBalancer) IsCooperative() bool { return false }

func (b shardBalancer) JoinGroupMetadata(topics []string, _ map[string][]int32, _ int32) []byte {
	_, own := b.standing()
	own.Terms = b.Terms
	return (&kmsg.ConsumerMemberMetadata{Topics: topics, UserData: own.encode()}).AppendTo(nil)
}

func (b shardBalancer) ParseSyncAssignment(data []byte) (map[string][]int32, error) {
	var assignment kmsg.ConsumerMemberAssignment
	var granted claim
	err := assignment.ReadFrom(data)
	if err == nil {
		err = json.Unmarshal(assignment.UserData, &granted)
	}
	if err != nil {
		return nil, fmt.Errorf("reading the group's assignment: %w", err)
	}
	b.grant(granted)
	return nil, nil
}

func (b shardBalancer) MemberBalancer(members []kmsg.JoinGroupResponseMember) (kgo.GroupMemberBalancer, map[string]struct{}, error) {
	p := &plan{topic: b.Topic.Name, shards: b.Shards, claims: map[string]claim{}}
	for _, m := range members {
		p.claims[m.MemberID] = parseClaim(m.ProtocolMetadata)
	}
	return p, map[string]struct{}{p.topic: {}}, nil
}

func (c claim) encode() []byte {
	data, _ := json.Marshal(c) // integers and strings cannot fail
	return data
}

// parseClaim reads a member's join. One that cannot be read claims nothing.
func parseClaim(join []byte) (c claim) {
	var metadata kmsg.ConsumerMemberMetadata
	if metadata.ReadFrom(join) != nil || json.Unmarshal(metadata.UserData, &c) != nil {
		return claim{}
	}
	return c
}

// plan is the leader's work in one rebalance.
type plan struct {
	topic      string
	shards     int
	claims     map[string]claim
	generation int32
	partitions int32
}

func (p *plan) SetBalanceInfo(info kgo.BalanceInfo) { p.generation = info.Generation }

func (p *plan) Balance(partitions map[string]int32) kgo.IntoSyncAssignment {
	p.partitions = partitions[p.topic]
	return p
}

// IntoSyncAssignment tells a member that disagrees the group's terms, and gives
// it nothing. The partitions in it are only for tools that describe groups.
func (p *plan) IntoSyncAssignment() (out []kmsg.SyncGroupRequestGroupAssignment) {
	terms, admitted := admit(p.claims)
	given := balance(admitted, p.shards)
	for member := range p.claims {
		granted := claim{Generation: p.generation, Shards: given[member], Terms: terms}
		owned := kmsg.ConsumerMemberAssignmentTopic{Topic: p.topic, Partitions: []int32{}}
		for partition := range p.partitions {
			if granted.has(int(partition) % p.shards) {
				owned.Partitions = append(owned.Partitions, partition)
			}
		}
		assignment := kmsg.ConsumerMemberAssignment{Topics: []kmsg.ConsumerMemberAssignmentTopic{owned}, UserData: granted.encode()}
		out = append(out, kmsg.SyncGroupRequestGroupAssignment{MemberID: member, MemberAssignment: assignment.AppendTo(nil)})
	}
	return out
}
