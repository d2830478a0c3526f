package infer

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/rsinfer"
)

// Events depend on one another in two ways: through a person who returns, and
// through a shock common to a time. The variance is clustered both ways, after
// Cameron, Gelbach and Miller (2011): that by person, plus that along the path,
// less the part that both show.

// variances are one quantity's, each with the algorithm's noise.
type variances struct {
	// plain is the sandwich of independent events, and byPerson the clustered one.
	// bursts is what the path would show without common shocks. Without persons, all are equal.
	plain, byPerson, bursts float64
}

// margin is what the variances and the path say of one quantity.
type margin struct {
	// radius is the interval's half-width, and anytime the confidence sequence's.
	se, radius, anytime float64
}

// marginOf is the one place where an interval's width is decided.
func (e *Estimate) marginOf(v variances, path rsinfer.Bridge) margin {
	if e.root == nil {
		return margin{math.NaN(), rsinfer.Critical(e.Level) * path.Scale(), math.NaN()}
	}
	own := e.Spread.Bias * v.byPerson
	var seen, clear float64
	if e.inTime() {
		seen, clear = shocks(path, max(v.plain, v.bursts))
	}
	m := margin{se: math.Sqrt(own + clear)}
	m.anytime = e.sequence * m.se * e.student(own, clear) / e.z
	switch {
	case e.selfNormalised():
		m.radius = rsinfer.Critical(e.Level) * randomScale(math.Sqrt(own), path)
	case e.Fit == nil:
		// A shock too small to be sure of can still spoil an interval.
		m.radius = e.student(own, max(seen, clear)) * math.Sqrt(own+max(seen, clear))
	default:
		m.radius = e.student(own, clear) * m.se
	}
	return m
}

// inTime reports whether the path follows the order in which the events came.
func (e *Estimate) inTime() bool { return e.Bridge != nil && (e.Fit == nil || e.Fit.InOrder) }

// selfNormalised reports whether intervals and tests rest on the path alone.
func (e *Estimate) selfNormalised() bool { return e.Bridge != nil && e.Fit == nil && e.Persons == nil }

// student is the critical value for the sum of the persons' variance and the
// shocks', with Satterthwaite's degrees of freedom.
func (e *Estimate) student(own, shocks float64) float64 {
	share := 0.0
	if shocks > 0 {
		share = shocks / (own + shocks)
	}
	return studentQuantile(e.z, 1/((1-share)*(1-share)/e.Spread.Freedom+share*share/slowWaves))
}

// studentQuantile is the quantile of Student's t that z is of the normal law. With
// many degrees of freedom it is Fisher's series, as predictions ask for millions.
func studentQuantile(z, freedom float64) float64 {
	if freedom >= slowWaves {
		s, u := z*z, 1/freedom
		return z * (1 + u*((s+1)/4+u*((5*s*s+16*s+3)/96+u*(3*s*s*s+19*s*s+17*s-15)/384)))
	}
	if !(freedom > 0) {
		return math.NaN()
	}
	// Under one degree, which one dominant person gives, the quantile explodes to no purpose.
	return distuv.StudentsT{Sigma: 1, Nu: max(freedom, 1)}.Quantile(normal.CDF(z))
}

// randomScale is the path's own scale, unless the path has all but stopped
// moving, when the sandwich is believed instead.
func randomScale(sandwich float64, path rsinfer.Bridge) float64 {
	switch batch := path.BatchSE(); {
	case batch == 0:
		return sandwich / math.Sqrt(6) // a bridge's root mean square
	case (1+chanceGap/math.Sqrt(float64(len(path))))*batch < sandwich:
		return path.Scale() * sandwich / batch
	}
	return path.Scale()
}

// shocks returns the variance that a path shows beyond the expected. seen is from
// its slowest waves, which catch the longest shocks, and is often chance. clear is
// 0 unless chance is ruled out, and then the most that any band of waves shows.
func shocks(path rsinfer.Bridge, expected float64) (seen, clear float64) {
	var sum, most float64
	sure, band := false, 0
	for j, wave := range wavesOf(len(path)) {
		size := floats.Dot(wave, path)
		if sum += size * size; j+1 < slowWaves<<band {
			continue
		}
		variance := sum / float64(j+1)
		if band == 0 {
			seen = max(0, variance-expected)
		}
		most, sure, band = max(most, variance), sure || variance > chanceLimits()[band]*expected, band+1
	}
	if sure {
		clear = most - expected
	}
	return seen, clear
}

// briefShocks is the standard error that a path shows in the two bands of waves after
// the slowest. Passing shocks fill those as they do the slowest, and a lasting change hardly touches them.
func briefShocks(path rsinfer.Bridge) float64 {
	waves := wavesOf(len(path))
	waves = waves[min(len(waves), slowWaves):min(len(waves), 4*slowWaves)]
	var sum float64
	for _, wave := range waves {
		sum += math.Pow(floats.Dot(wave, path), 2) / float64(len(waves))
	}
	return math.Sqrt(sum)
}

// chanceLimits gives, by band, the multiple of the true variance that its mean square passes by falseShocks.
var chanceLimits = sync.OnceValue(func() (limits [bands]float64) {
	for band := range limits {
		k := float64(int(slowWaves) << band)
		limits[band] = distuv.ChiSquared{K: k}.Quantile(1-falseShocks) / k
	}
	return limits
})

var waveTables sync.Map // by the bridge's length

// wavesOf returns the weights that take a bridge of n points to the cosine
// transform of its steps, slowest first. Under dependence that is short beside a
// wave, each result is an independent normal with the estimate's variance
// (Lazarus, Lewis, Stock and Watson 2018).
func wavesOf(n int) [][]float64 {
	if table, ok := waveTables.Load(n); ok {
		return table.([][]float64)
	}
	table := make([][]float64, max(0, min(n-1, slowWaves<<(bands-1))))
	for j := range table {
		cosine := func(k int) float64 {
			return math.Sqrt2 * math.Cos(math.Pi*float64(j+1)*(float64(k)+0.5)/float64(n))
		}
		for k := range n { // point k ends step k and starts the next; the last is 0
			table[j] = append(table[j], cosine(k)-cosine(k+1))
		}
	}
	waveTables.Store(n, table)
	return table
}
