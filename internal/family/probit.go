package family

import (
	"math"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
)

// probit is a binary outcome: y = 1 when mean + ε > 0, with ε standard normal.
type probit struct {
	outcome string
	labels  []string
}

func newProbit(spec Config) (Family, error) {
	if n := len(spec.Levels); n != 0 && n != 2 {
		return nil, refuse("levels", "a probit outcome has 2, and there are %d; use family ordered if they have an order, and mnp if not", n)
	}
	if len(spec.Levels) == 0 {
		return &probit{spec.Outcome, []string{"0", "1"}}, nil
	}
	return &probit{spec.Outcome, spec.Levels}, nil
}

func (p *probit) Traits() Traits {
	return Traits{Binary: true, Outcomes: p.labels, Simpler: SimplerModel}
}

func (*probit) Names() []string                         { return nil }
func (*probit) Start([]Event) []float64                 { return nil }
func (*probit) Natural(_, _ []float64) float64          { return 1 }
func (*probit) Working(_, _ []float64) (float64, error) { return 1, nil }
func (*probit) Set([]float64) bool                      { return true }

func (p *probit) CheckOutcome(e *Event) *Rejection { return checkLevel(p.outcome, e.Outcome[0], 2) }

func (*probit) Score(dMean, _, mean []float64, e *Event, _ *Random) {
	sign := 2*e.Outcome[0] - 1
	dMean[0] = sign * normal.Mills(sign*mean[0])
}

func (p *probit) ExactScore(dMean, dShape, mean []float64, e *Event) (float64, bool) {
	p.Score(dMean, dShape, mean, e, nil)
	return p.LogProb(mean, e), true
}

func (*probit) LogProb(mean []float64, e *Event) float64 {
	return normal.LogCDF((2*e.Outcome[0] - 1) * mean[0])
}

func (*probit) Draw(mean []float64, e *Event, r *Random) {
	e.Outcome[0] = levelOfSign(mean[0] + r.Normal())
}

// levelOfSign is the binary outcome of a latent value.
func levelOfSign(latent float64) float64 {
	if latent > 0 {
		return 1
	}
	return 0
}

// checkLevel refuses a y that is not the index of one of the levels.
func checkLevel(field string, y float64, levels int) *Rejection {
	if y >= 0 && y < float64(levels) && y == math.Trunc(y) {
		return nil
	}
	return reject(badOutcome, "%q is %v, which is not a level; use a level's index, from 0 to %d", field, y, levels-1)
}
