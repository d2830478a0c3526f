package service

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

// The conditions of the input, by their warnings' codes. Each has a number for
// every partition that it applies to. They travel in checkpoints, so that the
// member that publishes can tell of every shard's.
const (
	// These last as long as the state.
	beginningGone = recursion.CodeBeginningGone // the first offset that was there
	eventsLost    = recursion.CodeEventsLost    // the number of offsets stepped over
	// These last as long as their cause.
	openTransaction = recursion.CodeOpenTransaction      // the offset at which it is open
	clockSkew       = recursion.CodeClockSkew            // seconds ahead
	unreachable     = recursion.CodePartitionUnreachable // the last known end
)

// An open transaction or a silent leader is ordinary until it has lasted this
// long, which is about the time in which Kafka replaces a dead leader.
const ordinaryFor = 10 * time.Second

// wording makes a warning: the sentence has a place for the list of partitions, each described by detail.
var wording = map[string]struct {
	sentence string
	detail   func(n int64) string
}{
	beginningGone: {
		"The topic's oldest events had been deleted before this group started: %s. The estimates leave them out. To include them, replay a log of them and start a new --group with --resume.",
		func(n int64) string { return fmt.Sprintf("began at offset %d", n) },
	},
	eventsLost: {
		"Events were deleted before they were read, and --allow-gap went on without them: %s. Lengthen the topic's retention.",
		func(n int64) string { return fmt.Sprintf("lost %d offsets", n) },
	},
	openTransaction: {
		"An open transaction holds reading back: %s. No later event there counts until it ends. Have its producer commit or abort it; kafka-transactions.sh finds one that hangs.",
		func(n int64) string { return fmt.Sprintf("waits at offset %d", n) },
	},
	clockSkew: {
		"The partitions' timestamps disagree: %s. The merge allows for that. Correct the producer's clock, or set the topic's message.timestamp.type to LogAppendTime.",
		func(seconds int64) string {
			if seconds < 0 {
				return fmt.Sprintf("runs %v behind the others", time.Duration(-seconds)*time.Second)
			}
			return fmt.Sprintf("runs %v ahead of the others", time.Duration(seconds)*time.Second)
		},
	},
	unreachable: {
		"Some events cannot be read for now, since no leader answers for them: %s. They count once it does. Check the brokers.",
		func(n int64) string { return fmt.Sprintf("last ended at offset %d", n) },
	},
}

// lasting returns a copy of the conditions that outlive a reader.
func lasting(c checkpoint.Conditions) checkpoint.Conditions {
	c = c.Clone()
	maps.DeleteFunc(c, func(code string, _ map[int32]int64) bool { return code != beginningGone && code != eventsLost })
	return c
}

// withPresent returns the lasting conditions and those that the partitions now
// show. stoppedAt is the offsets of --exit-at-end, once reading has reached them.
func withPresent(c checkpoint.Conditions, partitions []streamkafka.Partition, stoppedAt map[int32]int64) checkpoint.Conditions {
	c = lasting(c)
	for _, p := range partitions {
		end, stopped := stoppedAt[p.Number]
		if p.Withheld > 0 && (p.WithheldFor >= ordinaryFor || stopped && p.End == end) {
			c.Set(openTransaction, p.Number, p.End)
		}
		if p.Skew != 0 {
			c.Set(clockSkew, p.Number, int64(p.Skew.Round(time.Second).Seconds()))
		}
		if p.SilentFor >= ordinaryFor && !stopped {
			c.Set(unreachable, p.Number, p.End)
		}
	}
	return c
}

// warnings returns one for each condition.
func warnings(c checkpoint.Conditions) (out []recursion.Warning) {
	for _, code := range slices.Sorted(maps.Keys(c)) {
		words, known := wording[code]
		if !known {
			continue // from a later release
		}
		list := listPartitions(slices.Sorted(maps.Keys(c[code])), func(p int32) string { return " " + words.detail(c[code][p]) })
		out = append(out, recursion.Warning{Code: code, Message: fmt.Sprintf(words.sentence, list)})
	}
	return out
}

// listPartitions names the first few.
func listPartitions(partitions []int32, detail func(p int32) string) string {
	const shown = 5
	var parts []string
	for _, p := range partitions[:min(len(partitions), shown)] {
		parts = append(parts, fmt.Sprintf("partition %d%s", p, detail(p)))
	}
	if more := len(partitions) - shown; more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(parts, ", ")
}

// observe brings the shard's conditions up to date, logs those that are new,
// and returns its partitions. stoppedAt is as in withPresent.
func (sh *shard) observe(stoppedAt map[int32]int64) []streamkafka.Partition {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	if sh.reader == nil {
		return sh.partitions
	}
	sh.partitions = sh.reader.Partitions()
	now := withPresent(sh.conditions, sh.partitions, stoppedAt)
	var news checkpoint.Conditions
	for code, partitions := range now {
		for p, n := range partitions {
			if _, known := sh.conditions[code][p]; !known {
				news.Set(code, p, n)
			}
		}
	}
	if sh.conditions = now; stoppedAt != nil {
		sh.reader = nil // this is the last word
	}
	sh.warn(news)
	return sh.partitions
}

func (s *service) warn(c checkpoint.Conditions) {
	for _, w := range warnings(c) {
		s.log.Warn(w.Message, "code", w.Code, "topic", s.Input)
	}
}
