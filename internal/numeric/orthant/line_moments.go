package orthant

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// The derivatives of the P last integrated. With m_j = φ(a_j)/Φ(a_j), and means over x given the event,
//
//	∂log P/∂μ_j = −E[m_j]/sd_j,   (∂²P/∂μ_j∂μ_k)/P = E[m_j m_k]/(sd_j sd_k),   (∂²P/∂μ_j²)/P = −E[a_j m_j]/sd_j².

// sumProducts returns the weighted sums of the products of two lists that of picks from each strip.
func (l *Line) sumProducts(size int, of func(strip []vec.Vector) (a, b []vec.Vector)) []float32 {
	l.sums = slices.Grow(l.sums[:0], 2*size)[:2*size]
	sums, more := l.sums[:size], l.sums[size:]
	for i := range l.weights {
		a, b := of(l.strip(i))
		if i == 0 {
			vec.Dots(sums, a, b, &l.weights[i])
			continue
		}
		vec.Dots(more, a, b, &l.weights[i])
		for k, x := range more {
			sums[k] += x
		}
	}
	return sums
}

// timesLimit is the sum of a_j m_j, given those of m_j and x m_j.
func (l *Line) timesLimit(j int, sums []float32) float64 {
	return float64(l.limits[2*j])*float64(sums[0]) + float64(l.limits[2*j+1])*float64(sums[1])
}

// Gradient overwrites g as [Factor.Exact] does, whose loadings are all −c.
func (l *Line) Gradient(g *Gradient) {
	if len(g.Mu) != l.n || len(g.B) != l.n || len(g.SD) != l.n {
		resize(l.n, &g.Mu, &g.B, &g.SD)
	}
	sums := l.sumProducts(2*l.n, func(s []vec.Vector) (_, _ []vec.Vector) { return s[2:], s[:2] })
	for j, inverse := range l.inverse {
		scale, own := -l.share*inverse, sums[2*j:]
		g.Mu[j], g.B[j], g.SD[j] = scale*float64(own[0]), scale*float64(own[1]), scale*l.timesLimit(j, own)
	}
}

// Score overwrites g and gg as [Exact.Score] does.
func (l *Line) Score(g, gg []float64) {
	n := l.n
	sums := l.sumProducts(n*(2+n), func(s []vec.Vector) (_, _ []vec.Vector) { return s[2:], s })
	for j, inverse := range l.inverse {
		scale, own, row := l.share*inverse, sums[j*(2+n):][:2+n], gg[j*n:][:n]
		for k, other := range l.inverse {
			row[k] = scale * other * float64(own[2+k])
		}
		g[j], row[j] = -scale*float64(own[0]), -scale*inverse*l.timesLimit(j, own)
	}
}

// ScoreAlong is Score with z·gg·z′ in place of gg, where z has q rows as long as
// μ. Its cost grows with that length, and not with the square.
func (l *Line) ScoreAlong(g, gg, z []float64, q int) {
	n := l.n
	// The rows that mix the m_j: each of z's over the sd, and last the slopes.
	l.slopes = slices.Grow(l.slopes[:0], (q+1)*n)[:(q+1)*n]
	for j, inverse := range l.inverse {
		for k := range q {
			l.slopes[k*n+j] = float32(z[k*n+j] * inverse)
		}
		l.slopes[q*n+j] = l.limits[2*j+1]
	}
	l.mixed = slices.Grow(l.mixed[:0], q+3)[:q+3]
	sums := l.sumProducts(3*n, func(s []vec.Vector) (_, _ []vec.Vector) {
		copy(l.mixed, s[:2])
		vec.Combine(l.mixed[2:3], l.slopes[q*n:], s[2:])
		return s[2:], l.mixed[:3]
	})
	resize(n, &l.bends)
	for j, inverse := range l.inverse {
		// E[m_j(a_j + m_j)] comes from integration by parts in x.
		own := sums[3*j:]
		g[j], l.bends[j] = -l.share*inverse*float64(own[0]), float64(own[2]-own[1])/float64(l.limits[2*j+1])*inverse*inverse
	}
	sums = l.sumProducts(q*q, func(s []vec.Vector) (_, _ []vec.Vector) {
		vec.Combine(l.mixed[:q], l.slopes, s[2:])
		return l.mixed[:q], l.mixed[:q]
	})
	for k := range q {
		for m := range k + 1 {
			total, a, b := float64(sums[k*q+m]), z[k*n:][:n], z[m*n:][:n]
			for j, bend := range l.bends {
				total -= bend * a[j] * b[j]
			}
			gg[k*q+m], gg[m*q+k] = l.share*total, l.share*total
		}
	}
}
