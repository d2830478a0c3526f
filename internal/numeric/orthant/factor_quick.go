package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

const (
	// The step of the outer rule is halved, at most mostHalvings times, until that changes the sum by under
	// settledShare. Each halving about squares the error, so what is left is far smaller.
	settledShare, mostHalvings = 1e-3, 4
	// Its nodes run out until one has under negligibleShare of the sum, and at most mostNodes.
	negligibleShare, mostNodes = 1e-6, 1000
	// A wall over clearHeight standard deviations below the centre is as good as none.
	clearHeight = 30
)

// QuickLogProb is LogProb for an x of two entries, on the vector kernels. Its error is about 1e-5,
// so it is not smooth enough for differences. It reports false where [Line] is not precise.
//
// x is turned so that u is the height above the wall, and v runs along it. A Line integrates
// over v. The trapezoid rule takes u, in a variable whose nodes crowd toward the wall.
func (f *Factor) QuickLogProb() (logProb float64, ok bool) {
	up, along, across := [2]float64{0, 1}, f.edge.a, f.trial.a
	steepness := 1.0
	if f.wall >= 0 {
		steepness = math.Hypot(f.wallSlope[0], f.wallSlope[1])
		floats.ScaleTo(up[:], 1/steepness, f.wallSlope)
	}
	floats.AddScaled(floats.ScaleTo(across, up[0], f.slopes(0)), up[1], f.slopes(1))
	floats.AddScaled(floats.ScaleTo(along, up[1], f.slopes(0)), -up[0], f.slopes(1))
	f.line.setSlopes(1, along)

	f.timesCovariance(f.step, up[:])
	sd := math.Sqrt(floats.Dot(f.step, up[:]))
	height := min(f.height(f.centre.x)/steepness, clearHeight*sd)
	floor, unit := floats.Dot(f.centre.x, up[:])-height, min(sd, height)
	ok = true
	term := func(t float64) float64 {
		fall := math.Exp(-t)
		rise := math.Exp(t - fall)
		u := floor + unit*math.Log1p(rise)
		for j, offset := range f.offset {
			f.line.setOffset(j, offset+u*across[j])
		}
		inner := f.line.integrate()
		ok = ok && (inner < deepest || f.line.reached())
		return math.Exp(inner+normal.LogPDF(u)) * unit * (1 + fall) * rise / (1 + rise)
	}
	total, settled := trapezoid(term, height/unit)
	logProb = min(0, math.Log(total))
	return logProb, ok && settled && logProb > deepest/2
}

// trapezoid integrates a function that has one peak, near centre and about 1 wide.
func trapezoid(f func(float64) float64, centre float64) (total float64, settled bool) {
	sum := func(from, step float64) (sum float64) {
		for side, first := range [2]float64{from, from - step} {
			for i := range mostNodes {
				v := step * f(first+float64(i*(1-2*side))*step)
				if sum += v; !(v > negligibleShare*sum) {
					break
				}
			}
		}
		return sum
	}
	total = sum(centre, 1)
	for step, i := 1.0, 0; i < mostHalvings && !settled; step, i = step/2, i+1 {
		between := sum(centre+step/2, step)
		total, settled = (total+between)/2, math.Abs(between-total) < 2*settledShare*total
	}
	return total, settled
}
