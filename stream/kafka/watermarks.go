package kafka

import (
	"cmp"
	"context"
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	plumbing "github.com/sauss-stream/sauss-stream/internal/kafka"
)

const (
	watchEvery = 500 * time.Millisecond
	// A partition whose leader has not answered for silentAfter may have records that nobody knows of.
	silentAfter = 4 * watchEvery
)

// watermarks follows where the partitions end, which kgo tells only along with
// records. It goes on while the reader's caller is busy. It is safe for concurrent use.
type watermarks struct {
	client *plumbing.Client
	topic  plumbing.Topic
	ours   func(partition int32) bool

	mu      sync.Mutex
	layout  *plumbing.Layout
	marks   map[int32]watermark
	asking  map[int32]bool // by leader
	failure error          // ends the reading
}

// watermark is the last word of one partition's leader.
type watermark struct {
	// end is that of the committed records, and written that of all.
	end, written int64
	heard        time.Time
	// withheld is since when an open transaction has kept end where it is, or zero.
	withheld time.Time
	// err is why the last request failed, if it did.
	err error
}

// run works until ctx ends, or reading must.
func (w *watermarks) run(ctx context.Context) {
	outage := w.client.NewOutage(w.topic.Task("reading"))
	defer outage.Abandon()
	var asking sync.WaitGroup
	defer asking.Wait()
	for backoff.Sleep(ctx, watchEvery) == nil {
		layout, err := w.topic.TryDescribe(ctx)
		w.mu.Lock()
		switch {
		case ctx.Err() != nil, err != nil:
		case !layout.Is(w.layout.ID()):
			w.failure = &RecreatedError{w.topic.Name}
		case layout.Partitions() >= w.layout.Partitions(): // or else that broker is behind the news
			w.layout = layout
		}
		for leader, partitions := range w.byLeader() {
			for _, p := range partitions {
				err = cmp.Or(err, w.marks[p].err)
			}
			// Each leader is asked by itself, so that a frozen one does not silence the rest.
			if layout := w.layout; !w.asking[leader] {
				w.asking[leader] = true
				asking.Go(func() { w.ask(ctx, layout, leader, partitions) })
			}
		}
		if err == nil {
			outage.End()
		} else if ctx.Err() == nil {
			w.failure = cmp.Or(w.failure, outage.Note(err))
		}
		failed := w.failure != nil
		w.mu.Unlock()
		if failed {
			return
		}
	}
}

func (w *watermarks) byLeader() map[int32][]int32 {
	partitions := map[int32][]int32{}
	for p, leader := range w.layout.Leaders {
		if w.ours(int32(p)) {
			partitions[leader.Node] = append(partitions[leader.Node], int32(p))
		}
	}
	return partitions
}

// ask lists the written ends first. A committed end below them then proves an open transaction.
func (w *watermarks) ask(ctx context.Context, layout *plumbing.Layout, leader int32, partitions []int32) {
	written := w.topic.TryList(ctx, layout, everywhere(partitions, plumbing.Written))
	ends := w.topic.TryList(ctx, layout, everywhere(partitions, plumbing.Latest))
	w.mu.Lock()
	defer w.mu.Unlock()
	delete(w.asking, leader)
	for _, p := range partitions {
		w.record(p, ends[p], written[p], time.Now())
	}
}

// record takes a partition's answers. The caller holds mu.
func (w *watermarks) record(p int32, end, written plumbing.Listed, now time.Time) {
	m := w.marks[p]
	if m.err = cmp.Or(written.Err, end.Err); m.err == nil {
		if written.Offset <= end.Offset {
			m.withheld = time.Time{}
		} else if m.withheld.IsZero() || m.end != end.Offset {
			m.withheld = now
		}
		m.end, m.written, m.heard = end.Offset, max(written.Offset, end.Offset), now
	}
	w.marks[p] = m
}

func everywhere(partitions []int32, at plumbing.Place) map[int32]plumbing.Place {
	places := make(map[int32]plumbing.Place, len(partitions))
	for _, p := range partitions {
		places[p] = at
	}
	return places
}
