package family

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// Working finds the errors that give the reported Ω, to within its rounding to
// four decimals.
func (f *structuredMNP) Working(shape, natural []float64) (float64, error) {
	d, omega, e := f.n-1, f.reported(natural), f.newErrors()
	if !newTriangle(d).factor(omega) {
		return 0, errIndefinite
	}
	var form string
	switch {
	case f.factors > 0:
		form = "the loadings times their transpose, plus a positive diagonal"
		f.fitLoadings(e.loadings, omega)
	case f.freeSDs > 0:
		form = "one positive value off the diagonal, and larger values on it"
		e.sd[0] = math.Sqrt(omega[1])
	default:
		form = "1 on the diagonal and 0.5 elsewhere"
		e.sd[0] = plainSD
	}
	for j := range d {
		e.sd[j+1] = math.Sqrt(omega[j*d+j] - e.common(j+1, j+1, 0))
	}
	scale := plainSD * float64(f.n-f.firstSD) / floats.Sum(e.sd)
	floats.Scale(scale, e.sd)
	floats.Scale(scale, e.loadings)
	f.contract(shape, e)

	back := make([]float64, len(natural))
	scale = f.Natural(back, shape)
	if math.IsNaN(scale) || !floats.EqualApprox(back, natural, 3e-4) {
		return 0, fmt.Errorf("the omega values do not have this covariance's form, which is %s; correct them, or use covariance: full", form)
	}
	return scale, nil
}

// fitLoadings writes the lower-triangular loadings that best fit Ω off its
// diagonal. The fit has local minima, so it is tried from several starts.
func (f *structuredMNP) fitLoadings(loadings, omega []float64) {
	d, src, least := f.n-1, rng.New(0), math.Inf(1)
	trial, columns := make([]float64, len(loadings)), make([][]float64, f.factors)
	for l := range columns {
		columns[l] = trial[l*f.n:][1:f.n]
	}
	for start := 0; start < 20 && least > 1e-20; start++ {
		for _, column := range columns {
			for j := range column {
				column[j] = (src.Float64() - 0.5) * math.Sqrt(omega[j*d+j]/float64(f.factors))
			}
		}
		misfit := math.Inf(1)
		for range 50 + 2e7/(d*d*f.factors*f.factors+1e3) { // a fraction of a second
			last := misfit
			if misfit = improveLoadings(columns, omega); misfit < 1e-24 || math.Abs(last-misfit) < 1e-9*misfit {
				break
			}
		}
		if misfit < least {
			least = misfit
			copy(loadings, trial)
		}
	}
	for l := range columns {
		columns[l] = loadings[l*f.n:][1:f.n]
	}
	triangulate(columns)
}

// triangulate rotates the factors until the loadings are lower triangular.
func triangulate(columns [][]float64) {
	for l, column := range columns {
		for _, later := range columns[l+1:] { // rotate later[l] to zero
			sin, cos := math.Sincos(math.Atan2(later[l], column[l]))
			for j := range column {
				column[j], later[j] = cos*column[j]+sin*later[j], cos*later[j]-sin*column[j]
			}
		}
		// The sign is free, so take the one nearer the start.
		if l == 0 && floats.Sum(column) < 0 {
			floats.Scale(-1, column)
		}
	}
}

// improveLoadings sets each loading to its least-squares value given the
// others, leaving its alternative some variance of its own. It returns the sum
// of the squared residuals that it met.
func improveLoadings(columns [][]float64, omega []float64) (misfit float64) {
	d := len(columns[0])
	for _, column := range columns {
		for j := range d {
			var slope, curvature, room float64
			for k, other := range column {
				residual := omega[j*d+k]
				for _, c := range columns {
					residual -= c[j] * c[k]
				}
				if k == j {
					room = math.Sqrt(max(0, residual+other*other-1e-6*omega[j*d+j]))
					continue
				}
				slope, curvature, misfit = slope+residual*other, curvature+other*other, misfit+residual*residual
			}
			if curvature > 1e-12 {
				column[j] = max(-room, min(room, column[j]+slope/curvature))
			}
		}
	}
	return misfit
}
