package orthant

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// MaxIntegrated is the most entries of x for which [Factor.LogProb] works.
const MaxIntegrated = 2

// fineness gives, by the number of entries of x, the nodes in a panel and the
// density, beside the greatest, at which a quadrature stops.
var fineness = [MaxIntegrated + 1]struct {
	nodes      int
	negligible float64
}{1: {12, 1e-9}, 2: {7, 1e-7}}

// LogProb returns log P by quadrature over x, which has at most MaxIntegrated entries.
func (f *Factor) LogProb() float64 {
	if f.absurd() {
		return f.centre.logDensity()
	}
	if f.q == 1 {
		return f.logOf(f.overLast(false))
	}
	// The trapezoid rule over the first of x, with steps that resolve both the
	// bulk and, within reason, the sharpest of the limits.
	sd := math.Sqrt(f.covariance[0])
	sharpest := max(math.Abs(f.wallSlope[0]), floats.Norm(f.slopes(0), math.Inf(1)))
	alongWall := floats.AddScaledTo(f.edge.a, f.slopes(0), -f.wallSlope[0], f.slopes(1))
	sharpest = max(sharpest, floats.Norm(alongWall, math.Inf(1)))
	step := max(0.9/math.Hypot(1/sd, 1.5*sharpest), sd/30)
	var total, greatest float64
	for side, first := range [2]float64{0, -1} {
		for i := range 2000 {
			f.trial.x[0] = f.centre.x[0] + step*(first+float64(i*(1-2*side)))
			v := f.overLast(false)
			total, greatest = total+v, max(greatest, v)
			if !(v > fineness[f.q].negligible*greatest) {
				break
			}
		}
	}
	return f.logOf(total * step)
}

// Exact returns log P and overwrites g with its gradient, by quadrature. It
// needs an x with one entry, and no wall.
func (f *Factor) Exact(g *Gradient) (logProb float64) {
	f.sums.reset(1, f.n)
	if f.absurd() {
		f.addCentre()
		f.gradient(g, 1)
		return f.centre.logDensity()
	}
	total := f.overLast(true)
	f.gradient(g, 1/total)
	return f.logOf(total)
}

func (f *Factor) logOf(integral float64) float64 {
	if !(integral > 0 && integral <= math.MaxFloat64) {
		return f.centre.logDensity() // p is narrower than rounding
	}
	return min(0, f.centre.logDensity()+math.Log(integral)-float64(f.q)*normal.LogRoot2Pi)
}

// overLast integrates p, relative to its value at the centre, over the last of
// x, with the others as they are in the trial. Gauss–Legendre panels run out
// both ways from near the mode.
func (f *Factor) overLast(addMoments bool) (total float64) {
	p, last, reference := &f.trial, f.q-1, f.centre.logDensity()
	nodes, negligible := &legendre[fineness[f.q].nodes], fineness[f.q].negligible
	p.x[last] = 0
	floor := -f.height(p.x)
	start := f.centre.x[last]
	if last > 0 {
		start = f.climbLast(floor)
	}
	greatest := 0.0
	for _, side := range [2]float64{1, -1} {
		from := start
		for panels := 0; panels < 200 && (side > 0 || from > floor); panels++ {
			p.x[last] = from
			f.evaluate(p)
			density := math.Exp(p.logDensity() - reference)
			if greatest = max(greatest, density); !(density > negligible*greatest) {
				break
			}
			to := max(floor, from+side*f.panel(side))
			for i, x := range nodes.x {
				p.x[last] = from + (to-from)*x
				f.evaluate(p)
				weight := nodes.weight[i] * math.Abs(to-from) * math.Exp(p.logDensity()-reference)
				if total += weight; addMoments {
					f.sums.add(p, p.x, weight)
				}
			}
			from = to
		}
	}
	return total
}

// alongLast returns the derivative of log p by the last of x at the trial, and
// minus the second derivative.
func (f *Factor) alongLast() (rise, curvature float64) {
	p := &f.trial
	rise, curvature = -p.x[f.q-1], 1
	for j, s := range f.slopes(f.q - 1) {
		rise += s * p.mills[j]
		curvature += s * s * bendAt(p.a[j], p.mills[j])
	}
	return rise, curvature
}

// lastMean is the mean of the last of x given the others, in the normal approximation.
func (f *Factor) lastMean(x []float64) float64 {
	last := f.q - 1
	row, mean := f.precision[last*f.q:], f.mean[last]
	for k, v := range x[:last] {
		mean -= row[k] / row[last] * (v - f.mean[k])
	}
	return mean
}

// climbLast returns a last entry for the trial, no lower than floor, that is
// near the mode given the others.
func (f *Factor) climbLast(floor float64) float64 {
	x := &f.trial.x[f.q-1]
	*x = max(floor, f.lastMean(f.trial.x))
	for range 50 {
		f.evaluate(&f.trial)
		rise, curvature := f.alongLast()
		if rise*rise < curvature || rise < 0 && *x == floor {
			break
		}
		*x = max(floor, *x+rise/curvature)
	}
	return *x
}

// panel returns the length of the panel that starts at the trial and runs to
// one side. It spans a few local standard deviations, and stops short of
// crossing a sharp limit in one stride.
func (f *Factor) panel(side float64) float64 {
	const span, flat = 4.0, 5.0 // Φ(flat) is 1 for this purpose
	rise, curvature := f.alongLast()
	length := min(span/math.Sqrt(curvature), 3*span/math.Abs(rise))
	for j, s := range f.slopes(f.q - 1) {
		a, stride := f.trial.a[j], span
		if s *= side; s < 0 {
			stride = max(span, a-flat)
		} else if a > flat {
			continue
		}
		if a > -flat && length*math.Abs(s) > stride {
			length = stride / math.Abs(s)
		}
	}
	return length
}
