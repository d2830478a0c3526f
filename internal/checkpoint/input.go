package checkpoint

import (
	"maps"
	"slices"
)

// Conditions is what has happened to the input that a report should tell: by
// warning code, a number for each partition that it applies to.
type Conditions map[string]map[int32]int64

// Set records a condition of one partition.
func (c *Conditions) Set(code string, partition int32, n int64) {
	if *c == nil {
		*c = Conditions{}
	}
	if (*c)[code] == nil {
		(*c)[code] = map[int32]int64{}
	}
	(*c)[code][partition] = n
}

// Include sets all of other's conditions.
func (c *Conditions) Include(other Conditions) {
	for code, partitions := range other {
		for p, n := range partitions {
			c.Set(code, p, n)
		}
	}
}

// Clone returns a copy that shares no memory with c.
func (c Conditions) Clone() (clone Conditions) {
	clone.Include(c)
	return clone
}

// Equal reports whether both hold the same.
func (c Conditions) Equal(other Conditions) bool { return maps.EqualFunc(c, other, maps.Equal) }

// Order counts how the outcomes were spread over a shard's stream and its partitions.
type Order struct {
	Events   int64     `json:"events"`
	Outcomes []Outcome `json:"outcomes"`
	// Partitions counts each partition's events by outcome.
	Partitions map[int32][]int64 `json:"partitions"`
}

// Outcome is one outcome's part of an Order.
type Outcome struct {
	// Seen counts the events that had it, and Absent those that did not offer it.
	Seen   int64 `json:"seen"`
	Absent int64 `json:"absent,omitempty"`
	// Last is the number of events that had offered it when it was last seen.
	Last int64 `json:"last"`
	// Drought is the longest run of those without it that was long enough to matter.
	Drought int64 `json:"drought,omitempty"`
}

// Clone returns a copy that shares no memory with o.
func (o Order) Clone() Order {
	o.Outcomes, o.Partitions = slices.Clone(o.Outcomes), maps.Clone(o.Partitions)
	for p, counts := range o.Partitions {
		o.Partitions[p] = slices.Clone(counts)
	}
	return o
}
