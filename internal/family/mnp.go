package family

import (
	"errors"
	"math"
	"math/bits"
)

func newMNP(s Config) (Family, error) {
	if s.Unlabelled {
		return new(offers), nil
	}
	if s.Covariance == "full" || s.Covariance == Auto {
		return newFullMNP(s), nil
	}
	return newStructuredMNP(s)
}

// choiceSet is what every covariance of the multinomial probit shares. Each
// reports Ω, the covariance of the errors differenced against the base, as a
// dense matrix with a row for each other alternative.
type choiceSet struct{ alternatives []string }

func (c choiceSet) Traits() Traits {
	return Traits{Choice: true, Outcomes: c.alternatives, Simpler: "Use `covariance: auto`, which finds the richest structure that the events support"}
}

// Names lists Ω's upper triangle row by row, without its first entry.
func (c choiceSet) Names() []string {
	var names []string
	for j, a := range c.alternatives[1:] {
		for _, b := range c.alternatives[1+j:] {
			names = append(names, "omega:"+a+":"+b)
		}
	}
	return names[1:]
}

// report writes the values of Names for the Ω whose entries omega gives, and
// returns the scale that makes its first entry 1.
func (c choiceSet) report(dst []float64, omega func(j, k int) float64) (scale float64) {
	d, first, i := len(c.alternatives)-1, omega(0, 0), 0
	for j := range d {
		for k := max(j, 1); k < d; k++ {
			dst[i] = omega(j, k) / first
			i++
		}
	}
	return math.Sqrt(first)
}

// reported inverts report: it returns Ω, row-major, from the values of Names.
func (c choiceSet) reported(natural []float64) []float64 {
	d, i := len(c.alternatives)-1, 0
	omega := make([]float64, d*d)
	omega[0] = 1
	for j := range d {
		for k := max(j, 1); k < d; k++ {
			omega[j*d+k], omega[k*d+j] = natural[i], natural[i]
			i++
		}
	}
	return omega
}

// errIndefinite is the error for reported values that no covariance has.
var errIndefinite = errors.New("the omega values are not those of a positive definite covariance; " +
	"check that each variance is positive and each correlation is between -1 and 1")

func (c choiceSet) CheckOutcome(e *Event) *Rejection {
	y := e.Outcome[0]
	if !isIndex(y, len(c.alternatives)) {
		return reject(badOutcome, "the choice is %v; send the index of an alternative, from 0 to %d", y, len(c.alternatives)-1)
	}
	if !e.Has(int(y)) {
		return reject(badOutcome, "%q was chosen but is not available; correct the choice or its availability", c.alternatives[int(y)])
	}
	return nil
}

// rivals appends to dst the alternatives on offer, other than the chosen one.
func (c choiceSet) rivals(dst []int, e *Event) []int {
	set := (uint64(1)<<len(c.alternatives) - 1) &^ e.Absent &^ (1 << uint(e.Outcome[0]))
	for ; set != 0; set &= set - 1 {
		dst = append(dst, bits.TrailingZeros64(set))
	}
	return dst
}

// drawUtilities overwrites utility with the mean plus errors, given the rows of
// Ω's Cholesky factor. normals has a place for each row.
func drawUtilities(utility, mean, normals []float64, row func(i int) []float64, r *Random) {
	copy(utility, mean)
	for j := 1; j < len(mean); j++ {
		normals[j-1] = r.Normal()
		for k, l := range row(j - 1) {
			utility[j] += l * normals[k]
		}
	}
}

// drawChoice chooses the available alternative with the highest utility.
func drawChoice(mean, normals []float64, row func(i int) []float64, e *Event, r *Random) {
	var utility [64]float64
	drawUtilities(utility[:], mean, normals, row, r)
	choose(utility[:len(mean)], e)
}

func choose(utility []float64, e *Event) {
	best := bits.TrailingZeros64(^e.Absent)
	for j, u := range utility {
		if e.Has(j) && u > utility[best] {
			best = j
		}
	}
	e.Outcome[0] = float64(best)
}
