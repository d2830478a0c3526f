package family

import (
	"fmt"
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// tobit is a censored regression: y is x′β + σε, held within the limits. It
// works in Olsen's (1978) parameters β/σ and 1/σ, in which the log-likelihood
// is concave.
type tobit struct {
	outcome     string
	left, right float64 // infinite where there is no limit
	inverse     float64 // 1/σ
}

func newTobit(spec Config) (Family, error) {
	if spec.Left == nil && spec.Right == nil {
		return nil, refuse("family", "tobit needs the limit at which the outcome is censored; add left, right or both, as in left: 0")
	}
	t := &tobit{outcome: spec.Outcome, left: math.Inf(-1), right: math.Inf(1)}
	if spec.Left != nil {
		t.left = *spec.Left
	}
	if spec.Right != nil {
		t.right = *spec.Right
	}
	return t, nil
}

func (t *tobit) Traits() Traits {
	return Traits{Measured: true, Possible: min(max(0, t.left), t.right), Simpler: SimplerModel}
}

func (*tobit) Names() []string { return []string{"sigma"} }

// Start takes σ from the outcomes' size about 0, where the coefficients start.
func (*tobit) Start(events []Event) []float64 {
	var squares float64
	for i := range events {
		squares += events[i].Outcome[0] * events[i].Outcome[0]
	}
	if squares < 1/(MaxValue*MaxValue) {
		return []float64{1}
	}
	return []float64{math.Sqrt(float64(len(events)) / squares)}
}

func (*tobit) Natural(dst, shape []float64) float64 {
	dst[0] = 1 / shape[0]
	return shape[0]
}

func (*tobit) Working(shape, natural []float64) (float64, error) {
	if !(natural[0] > 0) {
		return 0, fmt.Errorf("sigma is %v; give it a positive value", natural[0])
	}
	shape[0] = 1 / natural[0]
	return shape[0], nil
}

func (t *tobit) Set(shape []float64) bool {
	t.inverse = shape[0]
	return t.inverse > 0 && t.inverse <= math.MaxFloat64
}

// atLimit reports whether y is the limit. A producer that sends single
// precision cannot send a limit such as 0.1 exactly.
func atLimit(y, limit float64) bool {
	return y == limit || limit != math.Trunc(limit) && y == float64(float32(limit))
}

func (t *tobit) CheckOutcome(e *Event) *Rejection {
	switch y := e.Outcome[0]; {
	case math.IsNaN(y) || math.IsInf(y, 0):
		return reject(badOutcome, "%q is %v; send a finite number", t.outcome, y)
	case y < t.left && !atLimit(y, t.left):
		return reject(badOutcome, "%q is %v, below the left limit of %v; send a censored outcome as the limit itself, or correct left", t.outcome, y, t.left)
	case y > t.right && !atLimit(y, t.right):
		return reject(badOutcome, "%q is %v, above the right limit of %v; send a censored outcome as the limit itself, or correct right", t.outcome, y, t.right)
	case math.Abs(y) > MaxValue:
		return reject(outlier, "%q is %g, beyond the limit of %g; correct it at the source", t.outcome, y, MaxValue)
	}
	return nil
}

// residual returns the standardised residual, and the side on which the
// outcome is censored: 1 for the left, −1 for the right, 0 for neither.
func (t *tobit) residual(mean []float64, e *Event) (z, side float64) {
	y := e.Outcome[0]
	if atLimit(y, t.left) {
		side = 1
	} else if atLimit(y, t.right) {
		side = -1
	}
	return t.inverse*y - mean[0], side
}

func (t *tobit) Score(dMean, dShape, mean []float64, e *Event, _ *Random) {
	z, side := t.residual(mean, e)
	if side == 0 {
		dMean[0], dShape[0] = z, 1/t.inverse-z*e.Outcome[0]
		return
	}
	slope := side * normal.Mills(side*z)
	dMean[0], dShape[0] = -slope, slope*e.Outcome[0]
}

func (t *tobit) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	t.Score(dMean, dShape, mean, e, nil)
	return t.LogProb(mean, e), true
}

func (t *tobit) LogProb(mean []float64, e *Event) float64 {
	z, side := t.residual(mean, e)
	if side == 0 {
		return math.Log(t.inverse) + normal.LogPDF(z)
	}
	return normal.LogCDF(side * z)
}

func (t *tobit) Draw(mean []float64, e *Event, r *Random) {
	e.Outcome[0] = max(t.left, min(t.right, (mean[0]+r.Normal())/t.inverse))
}
