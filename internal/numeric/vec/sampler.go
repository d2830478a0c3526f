package vec

import (
	"math"
	"math/bits"
)

const (
	// MaxDraws is the most accepted draws that one call can keep.
	MaxDraws = 32
	// MaxProposals is the most proposals that one key can make.
	MaxProposals = 1 << 24

	// keptSize leaves room for a last full round, and for a whole vector's store.
	keptSize = MaxDraws + roundSize + lanes
)

// Factor is a lower-triangular matrix L. The errors of alternatives 1 to Dim
// are Lε, with ε standard normal, and that of alternative 0 is 0.
type Factor struct {
	dim   int
	width int       // the length of a row: whole vectors
	rows  []float32 // a row of zeros, then L, then zeros to a multiple of four rows
}

// Reset makes f a matrix of zeros with 1 to MaxDim rows.
func (f *Factor) Reset(dim int) {
	f.dim, f.width = dim, roundUp(dim, lanes)
	f.rows = zeroed(f.rows, (1+roundUp(dim, 4))*f.width)
}

// Row returns row i of L up to the diagonal, to be filled in.
func (f *Factor) Row(i int) []float32 { return f.rows[(i+1)*f.width:][:i+1] }

// loadings returns the row that gives an alternative's error.
func (f *Factor) loadings(alternative int) []float32 { return f.rows[alternative*f.width:][:f.dim] }

// Keep says what to keep of an accepted proposal.
type Keep bool

// The standard normal numbers ε, or the errors Lε.
const (
	Normals Keep = false
	Errors  Keep = true
)

// pool is the working memory of a run of proposals, one in each lane. The
// assembly finds its fields by name.
type pool struct {
	normals [MaxDim][roundSize]float32
	errors  [1 + MaxDim][roundSize]float32 // by alternative; the first row stays 0
	kept    [MaxDim][keptSize]float32
	index   [keptSize]int32 // each kept draw's place among the proposals
	gap     [1 + MaxDim + 15]float32
	count   int // the draws kept
	chosen  int
	keep    Keep
	_       [47]byte // to whole cache lines
}

// Sampler draws the errors of a choice by accept-reject. Its zero value is ready
// for use, by one goroutine. It is large, and should not be copied.
type Sampler struct {
	main, screen pool
	basis        [maxScreen][MaxDim]float32 // orthonormal, spanning the screened contrasts
	work         [3][MaxDim]vector
	first        [MaxDim]float32
	second       [MaxDim * (MaxDim - 1) / 2]float32
	rivals       [maxScreen]int
	contrasts    Factor // of the screened contrasts, in that basis
}

// Gaps returns the place for each of n alternatives' mean utility less the
// chosen one's. That of an alternative not on offer is [Never].
func (s *Sampler) Gaps(n int) []float32 { return s.main.gap[:n] }

// Never is the gap of an alternative that cannot win.
const Never = -math.MaxFloat32

// Kept returns coordinate k of the accepted draws.
func (s *Sampler) Kept(k int) []float32 { return s.main.kept[k][:MaxDraws] }

// Draw makes proposals until the chosen alternative has had the highest utility
// in want of them (1 to MaxDraws), or limit (1 to MaxProposals) have been made.
// It returns both counts as a sampler making one proposal at a time would.
//
// A proposal's normal numbers depend only on the key and on its place in the
// sequence, so nearby parameters give nearby draws.
func (s *Sampler) Draw(f *Factor, chosen int, keep Keep, key uint64, want, limit int) (accepted, proposals int) {
	p := &s.main
	p.count, p.chosen, p.keep, p.gap[chosen] = 0, chosen, keep, Never
	rounds := roundUp(limit, roundSize) / roundSize
	if f.dim < screenFrom {
		propose(p, f, key, 0, rounds, want)
	} else {
		s.drawScreened(f, key, rounds, want)
	}
	accepted = min(p.count, want)
	for accepted > 0 && int(p.index[accepted-1]) >= limit {
		accepted--
	}
	if accepted < want {
		return accepted, limit
	}
	return accepted, int(p.index[accepted-1]) + 1
}

// proposeGo runs rounds from round up to end, until p holds want draws, and
// returns the next round. It abandons a round once all its proposals have lost.
func proposeGo(p *pool, f *Factor, key uint64, round, end, want int) int {
	for ; round < end && p.count < want; round++ {
		alive := p.judge(f, 1<<roundSize-1, func(k int) { roundNormals(p.normals[k][:], key, round, k) })
		p.add(f.dim, alive, func(lane int) int32 { return int32(round*roundSize + lane) })
	}
	return round
}

// judge returns the lanes of alive in which the chosen alternative wins. It calls
// need(k) before it reads row k of the normal numbers.
func (p *pool) judge(f *Factor, alive uint64, need func(k int)) uint64 {
	met := 0 // the alternatives compared so far
	for k := 0; k < f.dim && alive != 0; k++ {
		need(k)
		row, errors := f.Row(k), &p.errors[k+1]
		for lane := 0; lane < roundSize; lane += 4 {
			if alive>>lane&0xf == 0 {
				continue
			}
			var a, b, c, d float32
			for j, l := range row {
				x := p.normals[j][lane : lane+4]
				a, b, c, d = a+l*x[0], b+l*x[1], c+l*x[2], d+l*x[3]
			}
			errors[lane], errors[lane+1], errors[lane+2], errors[lane+3] = a, b, c, d
		}
		for ; k+1 >= p.chosen && met <= k+1; met++ {
			gap, bars := p.gap[met], &p.errors[p.chosen]
			for rest := alive; rest != 0; rest &= rest - 1 {
				lane := bits.TrailingZeros64(rest) & (roundSize - 1)
				alive &^= bit(!(gap+p.errors[met][lane] < bars[lane])) << lane
			}
		}
	}
	return alive
}

// add keeps the proposals in the given lanes.
func (p *pool) add(dim int, accepted uint64, index func(lane int) int32) {
	from := p.normals[:dim]
	if p.keep == Errors {
		from = p.errors[1:][:dim]
	}
	for ; accepted != 0; accepted &= accepted - 1 {
		lane := bits.TrailingZeros64(accepted)
		for k := range from {
			p.kept[k][p.count] = from[k][lane]
		}
		p.index[p.count] = index(lane)
		p.count++
	}
}
