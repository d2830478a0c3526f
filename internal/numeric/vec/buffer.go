package vec

import "math/bits"

// With few alternatives an event needs less than a round of proposals. The
// events of a batch have the same L, so their proposals are made in bulk, and
// each event goes on from where the last one stopped. No proposal serves two.

const (
	bufferDim    = 3 // the most coordinates
	bufferRounds = 8
	window       = 64 // the proposals judged at once
	bufferSize   = bufferRounds*roundSize + window
)

type buffer struct {
	normals   [bufferDim][bufferSize]float32
	errors    [1 + bufferDim][bufferSize]float32 // by alternative; the first row stays 0
	gap       [1 + bufferDim]float32
	next, end int // the unused proposals
}

// refill replaces the buffer with about what n easy events need.
func (b *Batch) refill(n int) {
	rounds := min(bufferRounds, 1+n/2)
	refill(&b.buffer, b.factor, b.src.Uint64(), rounds)
	b.buffer.next, b.buffer.end = 0, rounds*roundSize
}

// drawFromBuffer is Draw for up to bufferDim coordinates, whose products fit in
// registers. Those of a coordinate that does not exist are never read.
func (b *Batch) drawFromBuffer(chosen, want, limit int) (accepted, proposals int) {
	s := &b.buffer
	s.gap[chosen] = Never
	span := window
	if active == pureGo {
		span = lanes
	}
	var sx, sy, sz, xx, yx, yy, zx, zy, zz float32
	for accepted < want && proposals < limit {
		if s.next == s.end {
			b.refill(b.group - b.event + proposals/roundSize)
		}
		used := min(span, s.end-s.next, limit-proposals)
		for won := wins(s, chosen) << (window - used) >> (window - used); won != 0; won &= won - 1 {
			lane := bits.TrailingZeros64(won)
			x, y, z := s.normals[0][s.next+lane], s.normals[1][s.next+lane], s.normals[2][s.next+lane]
			sx, sy, sz = sx+x, sy+y, sz+z
			xx, yx, yy = xx+x*x, yx+y*x, yy+y*y
			zx, zy, zz = zx+z*x, zy+z*y, zz+z*z
			if accepted++; accepted == want {
				used = lane + 1
				break
			}
		}
		s.next += used
		proposals += used
	}
	count, share, event := float32(accepted), 1/float32(max(accepted, 1)), b.event%BatchEvents
	b.means[0][event], b.means[1][event], b.means[2][event] = sx*share, sy*share, sz*share
	b.sum[0][0] += (xx - count) * share
	b.sum[1][0] += yx * share
	b.sum[1][1] += (yy - count) * share
	b.sum[2][0] += zx * share
	b.sum[2][1] += zy * share
	b.sum[2][2] += (zz - count) * share
	return accepted, proposals
}

func refillGo(s *buffer, f *Factor, key uint64, rounds int) {
	for k := range bufferDim {
		normals, errors := s.normals[k][:rounds*roundSize], s.errors[k+1][:rounds*roundSize]
		for round := range rounds {
			roundNormals(normals[round*roundSize:], key, round, k)
		}
		clear(errors)
		for j, l := range f.Row(k) {
			addScaled(errors, l, s.normals[j][:])
		}
	}
}

// winsGo marks the next proposals in which the chosen alternative wins. It judges
// one vector, where the assembly judges a window.
func winsGo(s *buffer, chosen int) (won uint64) {
	gap, x, y, z := s.gap, s.errors[1][s.next:][:lanes], s.errors[2][s.next:][:lanes], s.errors[3][s.next:][:lanes]
	for lane, bar := range s.errors[chosen][s.next:][:lanes] {
		won |= (bit(gap[0] < bar) & bit(gap[1]+x[lane] < bar) & bit(gap[2]+y[lane] < bar) & bit(gap[3]+z[lane] < bar)) << lane
	}
	return won
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}
