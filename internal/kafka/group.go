package kafka

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

const (
	// heartbeatEvery bounds the time in which a member hears of a rebalance.
	heartbeatEvery = 250 * time.Millisecond
	leaveTimeout   = 2 * time.Second
	// A lease is renewed this many times in a session.
	renewals = 8
)

// GroupConfig describes a consumer group that hands out whole shards.
type GroupConfig struct {
	Name   string
	Topic  Topic
	Shards int
	// Session is the silence after which a member loses its shards.
	Session time.Duration
	Terms   Terms
}

// Assignment is what a rebalance gave this member. A standby has no shards.
type Assignment struct {
	Shards []int
	// Tenure changes when the member has been out of the group, so that others may have held its shards.
	// It is empty while the member is out.
	Tenure string
}

// Group is this process's membership. kgo keeps it, with a balancer that gives
// kgo no partition to read, since a shard's reader starts from its checkpoint.
// On top of that it keeps a lease, by which a process that wakes from a long
// pause can tell whether its shards are still its own.
type Group struct {
	GroupConfig
	client      *Client
	changed     chan struct{}
	failures    chan error
	coordinator atomic.Int32 // its node, or negative if that is in doubt

	mu     sync.Mutex
	kgo    *kgo.Client
	member string
	claim  claim
	lease  time.Time // no other member can have been given our shards before this
}

// NewGroup returns a membership that Run makes real.
func NewGroup(cfg GroupConfig) *Group {
	g := &Group{GroupConfig: cfg, client: cfg.Topic.client, changed: make(chan struct{}, 1), failures: make(chan error, 1)}
	g.coordinator.Store(-1)
	return g
}

// Holds reports whether the shard is surely still this member's.
func (g *Group) Holds(shard int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.claim.has(shard) && time.Now().Before(g.lease)
}

// Joined reports whether the membership surely still holds.
func (g *Group) Joined() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Now().Before(g.lease)
}

func (g *Group) task(doing string) Task {
	return Task{doing + " group " + g.Name, "Read on group " + g.Name}
}

// Run keeps the membership until ctx ends, and then leaves. It calls assigned,
// which must not block, after each rebalance, and with no shards if the member was expelled.
func (g *Group) Run(ctx context.Context, assigned func(Assignment)) error {
	g.removeDead(ctx)
	// Leaving may take a moment, but a join that is under way must not hold up the end.
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	lasting, cancel := Outlast(ctx, leaveTimeout)
	defer cancel()
	g.mu.Lock() // kgo starts at once, and its first assignment needs g.kgo
	client, err := g.client.Open(
		kgo.WithContext(lasting), kgo.ClientID(thisProcess().String()), kgo.WithHooks(groupHook{g}),
		kgo.ConsumerGroup(g.Name), kgo.ConsumeTopics(g.Topic.Name), kgo.Balancers(shardBalancer{g}), kgo.DisableAutoCommit(),
		kgo.SessionTimeout(g.Session), kgo.RebalanceTimeout(g.Session), kgo.HeartbeatInterval(heartbeatEvery),
		// A frozen coordinator must be given up within the session that its successor allows.
		kgo.RequestTimeoutOverhead(min(g.Session/2, answerTimeout)),
	)
	g.kgo = client
	g.mu.Unlock()
	if err != nil {
		return err
	}
	err = g.follow(ctx, assigned)
	stop()
	client.Close()
	return err
}

func (g *Group) follow(ctx context.Context, assigned func(Assignment)) error {
	o := g.client.NewOutage(g.task(fmt.Sprintf("taking part, with --shards %d, in", g.Shards)))
	defer o.Abandon()
	renewal := time.NewTicker(g.Session / renewals)
	defer renewal.Stop()
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err = <-g.failures:
			g.kgo.PollFetches(nil) //nolint:staticcheck // a nil context takes kgo's copy of the error without waiting
		case <-renewal.C:
			err = g.renew(ctx)
		case <-g.changed:
			member, granted := g.standing()
			if err := g.checkTerms(granted.Terms); err != nil {
				return err
			}
			err = g.renew(ctx)
			assigned(Assignment{granted.Shards, member})
		}
		switch {
		case err == nil:
			o.End()
		case ctx.Err() == nil && !rejoining(err):
			if err := o.Note(err); err != nil {
				return err
			}
		}
	}
}

func (g *Group) standing() (member string, granted claim) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.member, g.claim
}

func (g *Group) checkTerms(theirs Terms) error {
	flag := g.Terms.differ(theirs)
	if flag == "" {
		return nil
	}
	return fmt.Errorf("the other members of group %s have a different %s (%q, where this one has %q); give every member the same, or use another --group",
		g.Name, flag, theirs[flag], g.Terms[flag])
}

// grant takes an assignment from kgo.
func (g *Group) grant(granted claim) {
	g.mu.Lock()
	defer g.mu.Unlock()
	member, _ := g.kgo.GroupMetadata()
	if member != g.member {
		g.expel()
	}
	g.change(member, granted)
}

// change records a new standing for follow. The caller holds mu.
func (g *Group) change(member string, granted claim) {
	g.member, g.claim = member, granted
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

// renew extends the lease by a heartbeat of its own, since kgo does not tell how its heartbeats fare.
func (g *Group) renew(ctx context.Context) error {
	member, granted := g.standing()
	if member == "" {
		return kerr.UnknownMemberID
	}
	sent := time.Now()
	err := g.beat(ctx, member, granted.Generation)
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.member != member:
		return kerr.UnknownMemberID
	case err == nil:
		g.lease = sent.Add(g.Session)
	case errors.Is(err, kerr.UnknownMemberID):
		g.expel()
	}
	return err
}

// beat finds the coordinator anew after a failure. kgo can wait on a frozen one for longer than a session.
func (g *Group) beat(ctx context.Context, member string, generation int32) error {
	node := g.coordinator.Load()
	if node < 0 {
		found, err := askAny[*kmsg.FindCoordinatorResponse](ctx, g.client, func() kmsg.Request {
			return &kmsg.FindCoordinatorRequest{CoordinatorKey: g.Name}
		})
		if err == nil {
			err = kerr.ErrorForCode(found.ErrorCode)
		}
		if err != nil {
			return err
		}
		node = found.NodeID
	}
	ctx, cancel := context.WithTimeout(ctx, g.Session/4)
	defer cancel()
	response, err := askNode[*kmsg.HeartbeatResponse](ctx, g.client, node, &kmsg.HeartbeatRequest{Group: g.Name, MemberID: member, Generation: generation})
	if err == nil {
		err = kerr.ErrorForCode(response.ErrorCode)
	}
	if err != nil && !rejoining(err) {
		node = -1
	}
	g.coordinator.Store(node)
	return err
}

// rejoining reports whether err is one after which kgo joins again by itself.
func rejoining(err error) bool {
	return errors.Is(err, kerr.RebalanceInProgress) || errors.Is(err, kerr.IllegalGeneration) || errors.Is(err, kerr.UnknownMemberID)
}

// expel gives up what an earlier membership held. The caller holds mu.
func (g *Group) expel() {
	if g.member != "" {
		g.client.Log.Warn("expelled from the group after a silence; joining again", "group", g.Name)
	}
	g.lease = time.Time{}
	g.change("", claim{})
}

type groupHook struct{ *Group }

// OnGroupManageError is called by kgo whenever it has lost the membership, or could not get it.
func (h groupHook) OnGroupManageError(err error) {
	select {
	case h.failures <- err:
	default:
	}
}
