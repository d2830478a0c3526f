package vec

import "math"

// Among many alternatives, most proposals lose to one of a few strong rivals.
// The contrasts with those rivals depend on ε only through its coordinates η in
// a small orthonormal basis Q. So η is proposed first, and only a survivor is
// completed, to ε = ξ + Q′(η − Qξ) with ξ standard normal, and judged in full.
// That ε is standard normal, so the screen changes the cost and not the law.

const (
	screenFrom = 12 // the least dimension at which the screen pays
	maxScreen  = 8  // the most rivals in a screen
	// weakGap is the gap below which a rival wins too seldom to be screened.
	weakGap = -0.5
	// completionKey sets ξ's key apart from η's.
	completionKey = 0x9e3779b97f4a7c15
)

func (s *Sampler) drawScreened(f *Factor, key uint64, rounds, want int) {
	screen := &s.screen
	s.chooseRivals(f.dim)
	orthonormalize(s, f)
	screen.count = 0
	for round := 0; ; {
		// Most survivors are accepted, so a few more than are missing will do.
		enough := min(lanes, (want-s.main.count)*3/2+2)
		round = propose(screen, &s.contrasts, key, round, rounds, enough)
		if screen.count == 0 {
			return
		}
		survivors := min(screen.count, lanes)
		complete(s, f, key*completionKey+1, survivors)
		if s.main.count >= want {
			return
		}
		if screen.count -= survivors; screen.count > 0 {
			copy(screen.index[:screen.count], screen.index[lanes:])
			for k := range s.contrasts.dim {
				copy(screen.kept[k][:screen.count], screen.kept[k][lanes:])
			}
		}
	}
}

// chooseRivals sets the screen to the rivals with the largest gaps.
func (s *Sampler) chooseRivals(dim int) {
	// A rank sorts as its gap does, and holds the alternative in its low byte.
	var ranks [1 + MaxDim]int32
	gaps, strong := s.main.gap[:dim+1], 0
	for j, gap := range gaps {
		b := int32(math.Float32bits(gap))
		ranks[strong] = (b^b>>31&math.MaxInt32)&^0xff | int32(j)
		if gap > weakGap {
			strong++
		}
	}
	n := min(strong, maxScreen, 2+strong/8)
	for k := range n {
		best := ranks[k]
		for j := k + 1; j < strong; j++ {
			best, ranks[j] = max(best, ranks[j]), min(best, ranks[j])
		}
		s.rivals[k] = int(best & 0xff)
	}
	if n == 0 { // any rival will do
		s.rivals[0], n = (s.main.chosen+1)%len(gaps), 1
	}
	s.screen.gap[0] = Never
	for k, j := range s.rivals[:n] {
		s.screen.gap[k+1] = gaps[j]
	}
	if s.contrasts.rows == nil {
		s.contrasts.Reset(maxScreen)
	}
	s.contrasts.dim = n
}

// orthonormalizeGo factors the screened contrasts by Gram-Schmidt.
func orthonormalizeGo(s *Sampler, f *Factor) {
	for k, rival := range s.rivals[:s.contrasts.dim] {
		q, row := s.basis[k][:f.dim], s.contrasts.Row(k)
		copy(q, f.loadings(rival))
		addScaled(q, -1, f.loadings(s.main.chosen))
		for j := range k {
			row[j] = dot(q, s.basis[j][:])
			addScaled(q, -row[j], s.basis[j][:])
		}
		row[k] = sqrt(max(dot(q, q), leastSquare))
		for i := range q {
			q[i] /= row[k]
		}
	}
}

// completeGo completes and judges the screen's first survivors.
func completeGo(s *Sampler, f *Factor, key uint64, survivors int) {
	normals := &s.main.normals
	for k := 0; k < f.dim; k += 2 {
		var radial, angular [lanes]uint32
		for lane, index := range s.screen.index[:lanes] {
			counter := uint32(index)*MaxDim + uint32(k)
			radial[lane], angular[lane] = word(key, counter), word(key, counter+1)
		}
		boxMuller((*vector)(normals[k][:]), (*vector)(normals[k+1][:]), &radial, &angular)
	}
	for k := range s.contrasts.dim {
		residual := s.work[0][0][:survivors]
		copy(residual, s.screen.kept[k][:])
		for j, q := range s.basis[k][:f.dim] {
			addScaled(residual, -q, normals[j][:])
		}
		for j, q := range s.basis[k][:f.dim] {
			addScaled(normals[j][:survivors], q, residual)
		}
	}
	alive := s.main.judge(f, 1<<survivors-1, func(int) {})
	s.main.add(f.dim, alive, func(lane int) int32 { return s.screen.index[lane] })
}
