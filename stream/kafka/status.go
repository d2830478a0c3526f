package kafka

import (
	"cmp"
	"slices"
	"time"
)

// Partition is the state of one of a reader's partitions.
type Partition struct {
	Number int32
	// End is the end of the committed records, as last heard.
	End int64
	// Withheld counts the offsets beyond End. They cannot be read until a
	// transaction that is open at End ends, which has been so for WithheldFor.
	Withheld    int64
	WithheldFor time.Duration
	// Skew is how far the partition's timestamps run ahead of the others', where
	// that is clear and too much to wait for. The merge corrects for it.
	Skew time.Duration
	// SilentFor is the time since the partition's leader answered, if that is more
	// than a moment. The merge waits 30 s for it, and then goes on with the others.
	SilentFor time.Duration
}

// Partitions returns the state of each partition, in order. Unlike the other
// methods, it may be called at any time from any goroutine.
func (r *Reader) Partitions() []Partition {
	w, now := &r.watermarks, time.Now()
	w.mu.Lock()
	defer w.mu.Unlock()
	partitions := make([]Partition, 0, len(w.marks))
	for number, m := range w.marks {
		p := Partition{Number: number, End: m.end, Withheld: m.written - m.end, Skew: r.skews[number]}
		if !m.withheld.IsZero() {
			p.WithheldFor = m.heard.Sub(m.withheld)
		}
		if silence := now.Sub(m.heard); silence > silentAfter {
			p.SilentFor = silence
		}
		partitions = append(partitions, p)
	}
	slices.SortFunc(partitions, func(a, b Partition) int { return cmp.Compare(a.Number, b.Number) })
	return partitions
}

// Position returns the place after the records that Read has returned.
func (r *Reader) Position() Position {
	p := Position{TopicID: r.layout.ID(), Offsets: map[int32]int64{}, Epochs: map[int32]int32{}}
	for _, l := range r.lanes {
		if p.Offsets[l.partition] = l.position; l.delivered >= 0 {
			p.Epochs[l.partition] = l.delivered
		}
	}
	return p
}
