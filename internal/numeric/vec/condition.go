package vec

// Links describes each coordinate of a normal vector given all the others. With
// K the inverse of the covariance, it holds K_lm/√K_ll.
type Links struct {
	dim  int
	root []float32 // the diagonal, √K_ll
	rows []float32 // the rest, with a zero diagonal, and zeros to a multiple of four rows
}

// Reset makes c a matrix of zeros with 1 to MaxDim rows.
func (c *Links) Reset(dim int) {
	c.dim, c.root, c.rows = dim, zeroed(c.root, dim), zeroed(c.rows, roundUp(dim, 4)*dim)
}

// Row returns the place for row l, whose diagonal entry must stay 0, and the
// place for that entry.
func (c *Links) Row(l int) (row []float32, diagonal *float32) {
	return c.rows[l*c.dim:][:c.dim], &c.root[l]
}

// Condition sums the Rao-Blackwellised score over the first n kept draws, which
// are the Errors x of a choice of alternative 0: x_k < t_k, where t_k is minus
// the gap of alternative k+1.
//
// Let α_l be t_l in standard units given the other coordinates, m_l its inverse
// Mills ratio, and m_l|k the same with x_k moved to t_k. Then first[l] sums m_l,
// and second sums m_k·m_l|k + m_l·m_k|l for l < k, row by row. Both are valid
// until the next call.
func (s *Sampler) Condition(c *Links, n int) (first, second []float32) {
	first, second = s.first[:c.dim], s.second[:c.dim*(c.dim-1)/2]
	clear(first)
	clear(second)
	for from := 0; from < n; from += lanes {
		condition(s, c, from, min(lanes, n-from))
	}
	return first, second
}

func conditionGo(s *Sampler, c *Links, from, n int) {
	var x, alpha, mills, slack [MaxDim]float32
	d := c.dim
	for lane := from; lane < from+n; lane++ {
		for k := range d {
			x[k] = s.main.kept[k][lane]
		}
		second := s.second[:]
		for k := range d {
			row, top := c.rows[k*d:][:d], -s.main.gap[k+1]
			alpha[k] = dot(row, x[:]) + c.root[k]*top
			mills[k], slack[k] = inverseMills(alpha[k]), top-x[k]
			s.first[k] += mills[k]
			for l := range k {
				second[l] += mills[k]*inverseMills(alpha[l]+c.rows[l*d+k]*slack[k]) +
					mills[l]*inverseMills(alpha[k]+row[l]*slack[l])
			}
			second = second[k:]
		}
	}
}
