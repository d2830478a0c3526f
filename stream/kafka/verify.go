package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

func describe(ctx context.Context, t plumbing.Topic) (*plumbing.Layout, error) {
	layout, err := t.Describe(ctx)
	if errors.Is(err, plumbing.ErrNoTopic) {
		return nil, fmt.Errorf("there is no topic %s (%w); correct its name, or create it", t.Name, err)
	}
	return layout, err
}

// verify makes sure that the log still leads on from where each lane has got
// to, and learns the lanes' ends. unknown is the error of a request, after
// which it may be tried again, and verdict the log's own fault.
func (r *Reader) verify(ctx context.Context, lanes []*lane) (unknown, verdict error) {
	partitions, epochs := make([]int32, len(lanes)), map[int32]int32{}
	for i, l := range lanes {
		if partitions[i] = l.partition; l.fetched >= 0 {
			epochs[l.partition] = l.fetched
		}
	}
	list := func(at plumbing.Place) map[int32]plumbing.Listed {
		return r.topic.TryList(ctx, r.layout, everywhere(partitions, at))
	}
	starts, written, ends := list(plumbing.Earliest), list(plumbing.Written), list(plumbing.Latest)
	for _, p := range partitions {
		unknown = cmp.Or(unknown, starts[p].Err, written[p].Err, ends[p].Err)
	}
	if unknown != nil {
		return unknown, nil
	}
	epochEnds, err := r.topic.TryEpochEnds(ctx, r.layout, epochs)
	if err != nil {
		return err, nil
	}
	for _, l := range lanes {
		p := l.partition
		if agrees := agreesUpTo(l, r.layout.Leaders[p], epochEnds[p], written[p].Offset); agrees < l.next {
			return nil, &TruncatedError{r.topic.Name, p, agrees, l.next}
		}
		if start := starts[p].Offset; start > l.next {
			if err := r.lose(l, start); err != nil {
				return nil, err
			}
		}
		r.watermarks.mu.Lock()
		r.watermarks.record(p, ends[p], written[p], time.Now())
		r.watermarks.mu.Unlock()
	}
	return nil, nil
}

// agreesUpTo returns an offset from which the log is surely not the one that a
// lane has read, or else the log's end. See KIP-320.
func agreesUpTo(l *lane, leader plumbing.Leader, epochEnd plumbing.EpochEnd, written int64) int64 {
	switch {
	case l.fetched < 0 || leader.Epoch < 0:
		return written
	case epochEnd.Offset < 0 && l.fetched <= leader.Epoch:
		return written // the broker cannot say
	case epochEnd.Offset < 0:
		return min(written, l.next-1) // the last record read is of an epoch that has not begun
	case epochEnd.Epoch >= 0 && epochEnd.Epoch < l.fetched:
		return min(written, epochEnd.Offset, l.next-1) // or of one that this log never had
	}
	return min(written, epochEnd.Offset)
}

// lose steps over the offsets below start, which are deleted, if that is allowed.
func (r *Reader) lose(l *lane, start int64) error {
	if l.next >= l.limit {
		return nil
	}
	if !r.cfg.AllowGap {
		return &LostError{r.topic.Name, l.partition, l.next, start}
	}
	l.learn(start, time.Now())
	l.skipTo(start, Lost)
	return nil
}
