package orthant

import (
	"math"
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// Line is the event z < 0 for z_j = μ_j + sd_j·ε_j − c·x, where x and every ε_j
// are independent and standard normal: a choice under independent errors. It is
// a [Factor] with one entry of x, integrated on the vector kernels.
//
// The rule is the trapezoid's, with a node in each lane. Its error in log P is
// about 1e-6, and at most 1e-4 (TestLineAgreesWithFactor).
type Line struct {
	n       int
	inverse []float64 // of each sd
	limits  []float32 // a_j = offset + slope·x, as those two for each j
	// sharpest is the longest step that resolves the limits, wherever they lie.
	sharpest float64
	// lift is about the mode for each unit of the limits' total depth, or 0 if the slopes' signs may differ.
	lift float64

	// A strip is the vectors 1 and x at some nodes, and then each inverse Mills ratio there.
	strips  []vec.Vector
	weights []vec.Vector // by strip
	share   float64      // 1 over the weights' total

	sums, slopes []float32
	bends        []float64
	mixed        []vec.Vector
}

const (
	// A step is at most stepShare of the standard deviation at the mode. For a
	// normal density the rule's error is then exp(−2π²/stepShare²).
	stepShare = 0.9
	// The first strip has leftNodes below the mode, where the density falls faster than above.
	leftNodes = 6.5
	// Strips are added while a tail holds over tailShare of the whole, up to mostStrips.
	// What is left of it is taken to be geometric, which is right to a fifth.
	tailShare, mostStrips = 1e-4, 12
	// Below deepest, log P keeps under four decimals in single precision.
	deepest = -100
	// farthest keeps a squared limit finite.
	farthest = 1e15
)

// Set fixes c and the standard deviations, which are all positive.
func (l *Line) Set(c float64, sd []float64) {
	resize(len(sd), &l.inverse)
	for j, s := range sd {
		l.inverse[j] = 1 / s
	}
	steepest := l.setSlopes(c, l.inverse)
	l.lift = steepest / (3.5 + 0.9*float64(l.n)*steepest*steepest)
}

// setSlopes makes them c times the given numbers, and returns their greatest magnitude.
func (l *Line) setSlopes(c float64, slopes []float64) (steepest float64) {
	l.n = len(slopes)
	l.limits = slices.Grow(l.limits[:0], 2*l.n)[:2*l.n]
	var squares float64
	for j, s := range slopes {
		s *= c
		l.limits[2*j+1], steepest, squares = float32(s), max(steepest, math.Abs(s)), squares+s*s
	}
	// One limit leaves an error of 1e-6 at a step of 1.2/√(1 + slope²). Many that
	// coincide are as steep as the greatest of so many errors, which crowd follows.
	crowd := math.Log(max(1, squares/(steepest*steepest+1e-100)))
	l.sharpest = 1.2 / math.Sqrt(1+steepest*steepest*(1+crowd*(1+crowd/4)))
	return steepest
}

func (l *Line) setOffset(j int, offset float64) {
	if math.Abs(offset) > farthest {
		offset = math.Copysign(farthest, offset)
	}
	l.limits[2*j] = float32(offset)
}

// Integrate returns log P. It is not precise for an all but impossible event, or
// one whose limits are so steep that the strips do not reach across.
func (l *Line) Integrate(mu []float64) (logProb float64, precise bool) {
	for j, m := range mu[:l.n] {
		l.setOffset(j, -m*l.inverse[j])
	}
	logProb = l.integrate()
	return logProb, logProb > deepest && l.reached()
}

func (l *Line) reached() bool { return len(l.weights) < mostStrips }

func (l *Line) integrate() (logProb float64) {
	mode, curvature := l.mode()
	step := min(l.sharpest, stepShare/math.Sqrt(curvature))
	from := mode - leftNodes*step
	l.strips, l.weights = l.strips[:0], l.weights[:0]
	top := l.addStrip(from, step)
	var ends [2]int // the strips at the low end and at the high
	var count [2]float64
	for side := range ends {
		for l.tail(ends[side], side, top) > tailShare && len(l.weights) < mostStrips {
			ends[side], count[side] = len(l.weights), count[side]+1
			top = max(top, l.addStrip(from+float64(2*side-1)*count[side]*vec.Lanes*step, step))
		}
	}
	var total float32
	for i := range l.weights {
		w := &l.weights[i]
		total += vec.Densities(w, top)
		for side, end := range ends {
			if last, before := lanesAt(side); end == i && w[last] < 0.9*w[before] {
				beyond := w[last] * w[last] / (w[before] - w[last])
				w[last], total = w[last]+beyond, total+beyond
			}
		}
	}
	l.share = 1 / float64(total)
	return min(0, float64(top)+math.Log(float64(total)*step))
}

// lanesAt returns a strip's last lane on one side, and the one before it.
func lanesAt(side int) (last, before int) {
	if side == 0 {
		return 0, 1
	}
	return vec.Lanes - 1, vec.Lanes - 2
}

// tail bounds the weight beyond one side of a strip, as a share of the whole. The
// density is log-concave, so it goes on falling at least as fast as it does there.
func (l *Line) tail(strip, side int, top float32) float64 {
	const sure, leastNodes = -12, 2 // a log weight that needs no closer look, and the whole beside its top
	last, before := lanesAt(side)
	w := &l.weights[strip]
	switch fall := float64(w[before] - w[last]); {
	case !(fall > 0):
		return 1
	case w[last]-top < sure && fall > 0.1:
		return 0
	default:
		return math.Exp(float64(w[last]-top)-fall) * (1 + 1/fall) / leastNodes
	}
}

// mode is near that of x given the event, and curvature near its precision there.
// They only place the nodes, so φ/Φ is taken as a parabola that turns into a line.
func (l *Line) mode() (x, curvature float64) {
	const zero, bend = 2.4, 0.28 // where the parabola ends, and its second derivative
	// The start is the mode if the limits were all like their mean. One step is then mostly enough.
	limits, depth := l.limits[:2*l.n], zero*float64(l.n)
	for j := 0; j < len(limits); j += 2 {
		depth -= float64(limits[j])
	}
	if depth > 0 && depth < 2*zero*float64(l.n) {
		x = depth * l.lift
	}
	for range 50 {
		rise := -x
		curvature = 1
		for j := 1; j < len(limits); j += 2 {
			slope := float64(limits[j])
			switch depth := zero - float64(limits[j-1]) - slope*x; {
			case depth > 1/bend:
				rise, curvature = rise+slope*(depth-0.5/bend), curvature+slope*slope
			case depth > 0:
				rise, curvature = rise+slope*bend/2*depth*depth, curvature+slope*slope*bend*depth
			}
		}
		if x += rise / curvature; !(rise*rise > 0.3*curvature) {
			break
		}
	}
	return x, curvature
}

func (l *Line) strip(i int) []vec.Vector { return l.strips[i*(2+l.n):][:2+l.n] }

// addStrip adds the nodes from a given one on, with their log weights, and returns the greatest of those.
func (l *Line) addStrip(from, step float64) (top float32) {
	i := len(l.weights)
	l.strips, l.weights = slices.Grow(l.strips, 2+l.n)[:(i+1)*(2+l.n)], slices.Grow(l.weights, 1)[:i+1]
	return vec.FillStrip(&l.weights[i], l.strip(i), l.limits, float32(from), float32(step))
}
