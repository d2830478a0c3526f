package service

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/kafka"
	"github.com/sauss-stream/sauss-stream/recursion"
	sinkkafka "github.com/sauss-stream/sauss-stream/sink/kafka"
)

// errNotHeld stops a write by a member that may have lost the shard.
var errNotHeld = errors.New("the shard may belong to another member")

type service struct {
	Config
	log     *slog.Logger
	client  *kafka.Client
	group   *kafka.Group
	store   *store
	rejects *rejectLog
	resume  *checkpoint.Checkpoint

	input     kafka.Topic
	layout    *kafka.Layout   // the input's, at the start
	ends      map[int32]int64 // nil without --exit-at-end
	publisher *sinkkafka.Publisher
	windows   *sinkkafka.Publisher   // nil without --windows
	vetted    atomic.Pointer[string] // the lineage of the last checkpoint that vet has passed

	failed     chan error
	woken      chan struct{} // a shard has recovered or reached the end
	reportNow  chan struct{}
	outbox     chan *recursion.Report
	lastReport atomic.Pointer[recursion.Report]

	mu     sync.Mutex
	shards map[int]*shard
	// reported is as in a checkpoint.
	reported *int64
}

// Run serves until ctx ends or, with ExitAtEnd, until the input does. It
// returns the last report, which is nil if it was stopped before it had one.
// cfg must have passed Check.
func Run(ctx context.Context, cfg Config) (*recursion.Report, error) {
	s := &service{
		Config: cfg, log: cfg.Kafka.Log, shards: map[int]*shard{},
		failed: make(chan error, 1), woken: make(chan struct{}, 1), reportNow: make(chan struct{}, 1), outbox: make(chan *recursion.Report, 1),
	}
	var err error
	if s.resume, err = readResume(&cfg); err != nil {
		return nil, err
	}
	s.rejects = newRejectLog(&s.Config)
	if s.client, err = kafka.Connect(cfg.Kafka); err != nil {
		return nil, err
	}
	defer s.client.Close()
	s.input = s.client.Topic(s.Input, "Read")
	s.group = kafka.NewGroup(kafka.GroupConfig{Name: s.Group, Topic: s.input, Shards: s.Shards, Session: s.SessionTimeout, Terms: s.terms()})
	s.store = newStore(s.client, s.CheckpointTopic, s.Shards, s.blueprint())
	defer s.store.close()

	// The membership outlives ctx, since the last checkpoint and report need it.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	var background sync.WaitGroup
	defer background.Wait()
	defer leave()
	background.Go(func() { s.statusLoop(membership) })
	if err = s.open(ctx); s.publisher != nil {
		defer s.publisher.Close()
	}
	if s.windows != nil {
		defer s.windows.Close()
	}
	if err != nil {
		if ctx.Err() != nil {
			return nil, nil
		}
		return nil, err
	}
	assignments := make(chan kafka.Assignment, 1)
	background.Go(func() {
		s.fail(membership, s.group.Run(membership, func(a kafka.Assignment) { replace(assignments, a) }))
	})
	return s.serve(ctx, assignments)
}

func (s *service) serve(ctx context.Context, assignments <-chan kafka.Assignment) (*recursion.Report, error) {
	working, stop := context.WithCancel(ctx)
	defer stop()
	var publisher sync.WaitGroup
	publisher.Go(func() { s.fail(working, s.publishLoop(working)) })
	if s.windows != nil {
		publisher.Go(func() { s.fail(working, s.windowLoop(working)) })
	}
	go func() { s.fail(working, s.reportLoop(working)) }() // never awaited: it may be deep in a fit

	var err error
	var poll <-chan time.Time
	for atEnd := false; !atEnd && err == nil && ctx.Err() == nil; {
		select {
		case a := <-assignments:
			s.hold(working, a)
			if s.ExitAtEnd {
				poll = time.Tick(200 * time.Millisecond)
			}
		case <-s.woken:
			nudge(s.reportNow)
		case <-poll:
		case <-s.Ended:
			atEnd = true
		case err = <-s.failed:
		case <-ctx.Done():
		}
		if err == nil && poll != nil {
			atEnd, err = s.atEnd(ctx)
		}
	}
	if ctx.Err() != nil {
		s.log.Info("stopping")
		err = nil
	}
	stop()
	for _, sh := range s.held() {
		<-sh.ended
	}
	publisher.Wait()
	s.rejects.end()
	if err != nil {
		return nil, err
	}
	return s.conclude(ctx)
}

// fail stops the service, unless err is nil or only the result of ctx's end.
func (s *service) fail(ctx context.Context, err error) {
	if err == nil || ctx.Err() != nil {
		return
	}
	select {
	case s.failed <- err:
	default:
	}
}

func nudge(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (s *service) wake() { nudge(s.woken) }

// holding returns the check that precedes each write for a shard.
func (s *service) holding(shard int) func() error {
	return func() error {
		if !s.group.Holds(shard) {
			return errNotHeld
		}
		return nil
	}
}

// hold starts and stops shards to match an assignment. Those that stay are not disturbed.
func (s *service) hold(ctx context.Context, a kafka.Assignment) {
	if len(a.Shards) > 0 {
		s.log.Info("holding shards", "group", s.Group, "shards", a.Shards)
	} else if a.Tenure != "" {
		s.log.Info("standing by", "group", s.Group)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for number, sh := range s.shards {
		if !slices.Contains(a.Shards, number) || sh.tenure != a.Tenure {
			sh.stop()
			delete(s.shards, number)
		}
	}
	for _, number := range a.Shards {
		if s.shards[number] != nil {
			continue
		}
		ctx, stop := context.WithCancel(ctx)
		sh := &shard{service: s, number: number, tenure: a.Tenure, stop: stop, ended: make(chan struct{}), feeding: newTurn()}
		s.shards[number] = sh
		go func() {
			defer close(sh.ended)
			s.fail(ctx, sh.run(ctx))
		}()
	}
}

func (s *service) shard(number int) *shard {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.shards[number]
}

func (s *service) held() []*shard {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.shards))
}
