package service

import (
	"sync"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/input/rejects"
	"github.com/sauss-stream/sauss-stream/model"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

const (
	// The first rejections are all logged, and later one every logRejectEvery.
	firstRejections = 20
	logRejectEvery  = 5 * time.Second
	// The opening of a live stream is judged early, from fewestToExplain rejections.
	fewestToExplain = 3
)

// rejectLog tells people of this process's rejections, without flooding the log.
type rejectLog struct {
	cfg    *Config
	source string

	mu                    sync.Mutex
	read, total, unlogged int64
	counts                map[model.Reason]int64
	logged                time.Time
	opening               rejects.Opening
}

func newRejectLog(cfg *Config) *rejectLog {
	return &rejectLog{cfg: cfg, source: "topic " + cfg.Input, counts: map[model.Reason]int64{}}
}

func (l *rejectLog) add(r *streamkafka.Record, why *model.Rejection) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total++
	l.counts[why.Reason]++
	first := l.counts[why.Reason] == 1
	l.opening.Add(why.Reason, func() string { return l.cfg.newDecoder().Explain(r.Value) })
	if !first && l.total > firstRejections && time.Since(l.logged) < logRejectEvery {
		l.unlogged++
		return
	}
	log := l.cfg.Kafka.Log
	if l.unlogged > 0 {
		log = log.With("others_not_logged", l.unlogged)
	}
	log.Warn("rejected an event", "topic", l.cfg.Input, "partition", r.Partition, "offset", r.Offset, "reason", why.Reason, "cause", why.Message)
	l.logged, l.unlogged = time.Now(), 0
}

// saw notes that n more events were read, good or bad.
func (l *rejectLog) saw(n int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.read += n
	if l.total >= fewestToExplain || l.read >= rejects.OpeningEvents {
		l.explain()
	}
}

// end explains an opening that was too short to be judged.
func (l *rejectLog) end() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.explain()
}

func (l *rejectLog) explain() {
	if text := l.opening.Judge(l.read, l.source); text != "" && l.cfg.Explain != nil {
		l.cfg.Explain(text)
	}
}
