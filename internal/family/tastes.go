package family

import (
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/cholesky"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Tastes describes the coefficients that vary normally across people. Their means
// are ordinary coefficients. Their covariance Σ starts the shape: the variances
// and then, if they are correlated, the entries above the diagonal by rows.
//
// The likelihood is smooth in Σ down to 0, where it has no slope in a standard
// deviation. So a variance of 0 needs only a constraint, and no theory of its own.
type Tastes struct {
	// Terms lists the coefficients by their places, and Names by their names.
	Terms      []int
	Names      []string
	Correlated bool
	// NeedPersons is true if single events cannot tell the tastes from the errors.
	NeedPersons bool
	// Quick is true if a choice has a cheap exact score once the tastes are given, as [Quicken] reports.
	Quick bool
	// NewJoint returns a scorer of whole persons, for one goroutine.
	NewJoint func() *Joint
}

// errNeedsPersons is why a stream cannot estimate tastes that need persons.
var errNeedsPersons = errors.New("a stream sees each choice alone, and only several of one person's together can tell these random intercepts from the errors; " +
	"use `fit`, or set `covariance: independent` and leave the intercepts uncorrelated, among three alternatives or more")

// CheckStream returns an error for tastes that need persons. t may be nil.
func (t *Tastes) CheckStream() error {
	if t != nil && t.NeedPersons {
		return errNeedsPersons
	}
	return nil
}

// Size is the number of Σ's parameters. t may be nil.
func (t *Tastes) Size() int {
	switch {
	case t == nil:
		return 0
	case t.Correlated:
		return len(t.Terms) * (len(t.Terms) + 1) / 2
	}
	return len(t.Terms)
}

// Entry is a row and a column of Σ, the row being the lesser.
type Entry [2]int

// Times is the number of times that it stands in Σ.
func (e Entry) Times() float64 { return float64(1 + min(1, e[1]-e[0])) }

// Entries yields each parameter's place and its entry.
func (t *Tastes) Entries() iter.Seq2[int, Entry] {
	return func(yield func(int, Entry) bool) {
		n := len(t.Terms)
		k, l := 0, 0
		for i := range t.Size() {
			if l++; i < n {
				k, l = i, i
			} else if i == n {
				k, l = 0, 1
			} else if l == n {
				k, l = k+1, k+2
			}
			if !yield(i, Entry{k, l}) {
				return
			}
		}
	}
}

// Fill overwrites sigma, which is square, with Σ.
func (t *Tastes) Fill(sigma, shape []float64) {
	clear(sigma)
	for i, at := range t.Entries() {
		sigma[at[0]*len(t.Terms)+at[1]], sigma[at[1]*len(t.Terms)+at[0]] = shape[i], shape[i]
	}
}

// gather overwrites dShape with the score for Σ, given twice that for each of its entries taken apart.
func (t *Tastes) gather(dShape, twice []float64) {
	for i, at := range t.Entries() {
		dShape[i] = twice[at[0]*len(t.Terms)+at[1]] * at.Times() / 2
	}
}

// Factor overwrites root with Σ's lower Cholesky factor, and reports whether Σ is
// a covariance, which may be singular. It leaves the upper triangle 0.
func (t *Tastes) Factor(root, sigma []float64) bool {
	const slack = 1e-9 // of each variance, which lets a correlation of 1 through its rounding
	n := len(t.Terms)
	clear(root)
	for k := range n {
		v := sigma[k*n+k]
		for l, x := range sigma[k*n:][:k] {
			if root[k*n+l] = x; x != 0 && (v == 0 || root[l*n+l] == 0) {
				return false
			}
		}
		root[k*n+k] = v * (1 + slack)
		pivot := cholesky.Row(root, n, k)
		if !(pivot > 0 && sym.Finite(pivot) || v == 0) {
			return false
		}
		root[k*n+k] = math.Sqrt(pivot)
	}
	return true
}

// Raise lifts the eigenvalues of Σ to least, in the given units for each taste's
// standard deviation. A taste whose unit is 0 gets no variance.
func (t *Tastes) Raise(shape, units []float64, least float64) {
	if !t.Correlated {
		for k, unit := range units {
			shape[k] = max(shape[k], least*unit*unit)
		}
		return
	}
	raised := t.InUnits(shape, units).Map(func(x float64) float64 { return max(x, least) })
	for i, at := range t.Entries() {
		shape[i] = raised.Row(at[0])[at[1]] * units[at[0]] * units[at[1]]
	}
}

// InUnits decomposes Σ in the given units.
func (t *Tastes) InUnits(shape, units []float64) sym.Spectrum {
	m := sym.New(len(units), len(units))
	for i, at := range t.Entries() {
		if unit := units[at[0]] * units[at[1]]; unit > 0 {
			m.Row(at[0])[at[1]], m.Row(at[1])[at[0]] = shape[i]/unit, shape[i]/unit
		}
	}
	return sym.Eigen(m)
}

func (t *Tastes) names() []string {
	names := make([]string, t.Size())
	for i, at := range t.Entries() {
		if names[i] = "sd:" + t.Names[at[0]]; at[0] != at[1] {
			names[i] = "random_corr:" + t.Names[at[0]] + ":" + t.Names[at[1]]
		}
	}
	return names
}

// report writes the standard deviations over scale, and the correlations. A
// negative variance gives its sign to its root, so that it can be had back.
func (t *Tastes) report(dst, shape []float64, scale float64) {
	for i, at := range t.Entries() {
		switch {
		case at[0] == at[1]:
			dst[i] = math.Copysign(math.Sqrt(math.Abs(shape[i])), shape[i]) / scale
		case shape[i] == 0:
			dst[i] = 0
		default:
			dst[i] = shape[i] / math.Sqrt(math.Abs(shape[at[0]]*shape[at[1]]))
		}
	}
}

// working inverts report.
func (t *Tastes) working(shape, natural []float64, scale float64) error {
	for i, at := range t.Entries() {
		if shape[i] = natural[at[0]] * natural[at[1]] * scale * scale; at[0] != at[1] {
			shape[i] *= natural[i]
		} else if natural[i] < 0 {
			return fmt.Errorf("%s is %v; a standard deviation is 0 or more", t.names()[i], natural[i])
		}
	}
	n := len(t.Terms)
	sigma := make([]float64, n*n)
	if t.Fill(sigma, shape); !t.Factor(make([]float64, n*n), sigma) {
		return errors.New("no coefficients can have all those random_corr values; keep each between -1 and 1, and bring them nearer to 0")
	}
	return nil
}
