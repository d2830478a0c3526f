package table

import (
	"hash/maphash"
	"sort"
)

// history remembers, in bounded memory, the cases that a table has had. Whole
// numbers that rise are kept as runs, so the usual numbering is kept in full at
// any size. Of other ids it keeps the first and the most recent.
type history struct {
	runs []run
	// sets holds the hashes of the first ids, of the last but one lot, and of the last.
	sets [3]map[uint64]struct{}
	seed maphash.Seed
}

type run struct{ first, last uint64 }

const (
	mostRuns = 1 << 17
	lotSize  = 200_000
)

// add remembers id, and reports whether it was known.
func (h *history) add(id []byte) (known bool) {
	if n, ok := wholeNumber(id); ok {
		last := len(h.runs) - 1
		switch {
		case last >= 0 && n <= h.runs[last].last:
			if i := sort.Search(last, func(i int) bool { return h.runs[i].last >= n }); h.runs[i].first <= n {
				return true
			}
		case last >= 0 && n == h.runs[last].last+1 && len(h.runs) < mostRuns:
			h.runs[last].last = n
			return false
		case len(h.runs) < mostRuns:
			h.runs = append(h.runs, run{n, n})
			return false
		}
	}
	if h.sets[0] == nil {
		h.seed, h.sets = maphash.MakeSeed(), [3]map[uint64]struct{}{{}, {}, {}}
	}
	hash := maphash.Bytes(h.seed, id)
	for _, set := range h.sets {
		if _, ok := set[hash]; ok {
			return true
		}
	}
	if len(h.sets[0]) < lotSize {
		h.sets[0][hash] = struct{}{}
		return false
	}
	if len(h.sets[2]) == lotSize {
		clear(h.sets[1])
		h.sets[1], h.sets[2] = h.sets[2], h.sets[1]
	}
	h.sets[2][hash] = struct{}{}
	return false
}

// wholeNumber reads digits with no leading zero, which no other text equals in value.
func wholeNumber(id []byte) (n uint64, ok bool) {
	if len(id) > 18 || len(id) > 1 && id[0] == '0' {
		return 0, false
	}
	for _, c := range id {
		if c-'0' > 9 {
			return 0, false
		}
		n = n*10 + uint64(c-'0')
	}
	return n, true
}
