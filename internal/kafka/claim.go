package kafka

import (
	"cmp"
	"maps"
	"slices"
)

// claim is the shards that a member was given, and when. It travels as JSON in
// the user data of joins and assignments, between members of any release.
type claim struct {
	Generation int32 `json:"generation"`
	Shards     []int `json:"shards"`
	// Terms are the member's own in a join, and the group's in an assignment.
	// A release that knows no terms sends none, and agrees with everyone.
	Terms Terms `json:"terms,omitempty"`
}

// Terms are what a group's members must have in common, by the flags that set them.
type Terms map[string]string

// differ returns a flag on which two members disagree, or "".
func (t Terms) differ(other Terms) string {
	for _, flag := range slices.Sorted(maps.Keys(t)) {
		if theirs, ok := other[flag]; ok && theirs != t[flag] {
			return flag
		}
	}
	return ""
}

func (c claim) has(shard int) bool { return slices.Contains(c.Shards, shard) }

// seniority lists members by their claims: the newest first, and then the largest.
func seniority(claims map[string]claim) []string {
	members := slices.Sorted(maps.Keys(claims))
	slices.SortStableFunc(members, func(a, b string) int {
		return cmp.Or(cmp.Compare(claims[b].Generation, claims[a].Generation), len(claims[b].Shards)-len(claims[a].Shards))
	})
	return members
}

// admit returns the group's terms, which are its senior member's, and the claims of those who agree.
func admit(claims map[string]claim) (terms Terms, admitted map[string]claim) {
	admitted = map[string]claim{}
	for _, member := range seniority(claims) {
		if terms == nil {
			terms = claims[member].Terms
		}
		if claims[member].Terms.differ(terms) == "" {
			admitted[member] = claims[member]
		}
	}
	return terms, admitted
}

// balance gives each shard to one member, as evenly as can be, and moves as
// few as it can, since a move costs a recovery. Of two claims the newer wins.
func balance(claims map[string]claim, shards int) map[string][]int {
	members := seniority(claims)
	quota := func(i int) int { return (shards + len(members) - 1 - i) / len(members) }
	given := make(map[string][]int, len(members))
	taken := make([]bool, shards)
	for _, claimedOnly := range []bool{true, false} {
		for i, member := range members {
			own := given[member]
			for shard := 0; shard < shards && len(own) < quota(i); shard++ {
				if !taken[shard] && (!claimedOnly || claims[member].has(shard)) {
					own, taken[shard] = append(own, shard), true
				}
			}
			slices.Sort(own)
			given[member] = own
		}
	}
	return given
}
