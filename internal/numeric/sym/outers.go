package sym

import "github.com/sauss-stream/sauss-stream/internal/numeric/vec"

// together is the number of outer products that share one reading and writing of the matrix.
const together = 16

// Outers adds many outer products to a matrix's lower triangle.
type Outers struct {
	sum     Matrix
	waiting []float64 // their dense parts
}

// NewOuters returns an adder to m.
func NewOuters(m Matrix) *Outers { return &Outers{m, make([]float64, 0, together*m.Dense)} }

// Add adds x x′, by the time of Flush.
func (o *Outers) Add(x []float64) {
	o.sum.addToTail(1, x)
	if o.waiting = append(o.waiting, x[:o.sum.Dense]...); len(o.waiting) == cap(o.waiting) {
		o.Flush()
	}
}

// Flush adds the products that are waiting.
func (o *Outers) Flush() {
	vec.AddOuters(o.sum.Data, o.sum.Dense, 1, o.waiting)
	o.waiting = o.waiting[:0]
}
