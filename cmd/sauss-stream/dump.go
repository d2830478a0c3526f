package main

import (
	"io"
	"strconv"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/stream"
)

// dumpTracker follows the offsets in dumps made by kcat -J, so that each
// message counts once and a saved state knows where the topic goes on.
type dumpTracker struct {
	stderr  io.Writer
	resumed checkpoint.Checkpoint
	seen    map[topicPartition]*offsetSet
	topic   string // the latest message's, which a saved state follows
	repeats int64
}

type topicPartition struct {
	topic     string
	partition int32
}

func newDumpTracker(resumed checkpoint.Checkpoint, stderr io.Writer) *dumpTracker {
	t := &dumpTracker{stderr: stderr, resumed: resumed, topic: resumed.Topic, seen: map[topicPartition]*offsetSet{}}
	for partition, next := range resumed.Offsets {
		t.seen[topicPartition{resumed.Topic, partition}] = &offsetSet{floor: next, next: next}
	}
	return t
}

// admit reports whether the message at a place is yet to be counted, and marks it.
func (t *dumpTracker) admit(at *stream.Place) bool {
	if at.Offset < 0 {
		return true
	}
	t.topic = at.Topic
	key := topicPartition{at.Topic, int32(at.Partition)}
	set := t.seen[key]
	if set == nil {
		set = &offsetSet{}
		t.seen[key] = set
	}
	// A transaction's marker takes one offset, and is in no dump.
	if set.pages == nil && set.floor > 0 && at.Offset > set.floor+1 {
		say(t.stderr, "%s: the saved state ends before offset %d; unless the offsets between were compacted or aborted, dump again from there",
			display.Text(at.String()), set.floor)
	}
	if !set.add(at.Offset) {
		t.repeats++
		return false
	}
	return true
}

// summarise says what was skipped, and what a saved state will not know.
func (t *dumpTracker) summarise(saving bool) {
	if t.repeats > 0 {
		say(t.stderr, "skipped %s whose offsets were already counted", display.Counted(t.repeats, "message"))
	}
	for key := range t.seen {
		if saving && key.topic != t.topic {
			say(t.stderr, "the events are from several topics, and the saved state keeps the offsets of the last alone, %q", t.topic)
			return
		}
	}
}

// position returns the place in the topic to save with the state.
func (t *dumpTracker) position() checkpoint.Checkpoint {
	c := checkpoint.Checkpoint{Topic: t.topic, Offsets: map[int32]int64{}}
	if t.topic == t.resumed.Topic {
		c.TopicID = t.resumed.TopicID
	}
	for key, set := range t.seen {
		if key.topic == t.topic {
			c.Offsets[key.partition] = set.next
		}
	}
	return c
}

// offsets returns the position as a report gives it.
func (t *dumpTracker) offsets() map[string]int64 {
	offsets := map[string]int64{}
	for partition, next := range t.position().Offsets {
		offsets[strconv.Itoa(int(partition))] = next
	}
	return offsets
}

// offsetSet holds one partition's counted offsets, in any order. An unbroken
// run takes no memory, and a broken one about two bits for each offset.
type offsetSet struct {
	floor       int64 // all below it are counted
	next        int64 // none from it on is
	pages       map[int64]offsetPage
	first, full int64 // the pages from first, full in number, are full and not stored
}

type offsetPage [8]uint64

const pageOffsets = 64 * int64(len(offsetPage{}))

// add reports whether an offset is new.
func (s *offsetSet) add(offset int64) bool {
	if s.pages == nil {
		s.pages = map[int64]offsetPage{}
	}
	n, word, bit := offset/pageOffsets, offset%pageOffsets/64, uint64(1)<<(offset%64)
	page := s.pages[n]
	if offset < s.floor || n >= s.first && n < s.first+s.full || page[word]&bit != 0 {
		return false
	}
	page[word] |= bit
	s.next = max(s.next, offset+1)
	s.pages[n] = page
	for _, w := range page {
		if ^w != 0 {
			return true
		}
	}
	if s.full == 0 {
		s.first = n
	}
	if n == s.first+s.full {
		s.full++
		delete(s.pages, n)
	}
	return true
}
