package sym

// Outers adds many outer products to a matrix's lower triangle, four at a time,
// which reads and writes the matrix a quarter as often.
type Outers struct {
	sum     Matrix
	waiting [4][]float64
	count   int
}

// NewOuters returns an adder to m.
func NewOuters(m Matrix) *Outers {
	o := &Outers{sum: m}
	for i := range o.waiting {
		o.waiting[i] = make([]float64, m.Size())
	}
	return o
}

// Add adds x x′, by the time of Flush.
func (o *Outers) Add(x []float64) {
	copy(o.waiting[o.count], x)
	if o.count++; o.count < len(o.waiting) {
		return
	}
	o.count = 0
	n, w := o.sum.Dense, &o.waiting
	for i := range n {
		row := o.sum.Data[i*n:][:i+1]
		p, q, r, s := w[0][:len(row)], w[1][:len(row)], w[2][:len(row)], w[3][:len(row)]
		a, b, c, d := p[i], q[i], r[i], s[i]
		for j := range row {
			row[j] += (a*p[j] + b*q[j]) + (c*r[j] + d*s[j])
		}
	}
	for _, x := range w {
		o.sum.addToTail(1, x)
	}
}

// Flush adds the products that are waiting.
func (o *Outers) Flush() {
	for _, x := range o.waiting[:o.count] {
		o.sum.AddOuter(1, x)
	}
	o.count = 0
}
