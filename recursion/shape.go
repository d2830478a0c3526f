package recursion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

const (
	// wideShape is the number of covariance parameters from which their
	// curvature is kept as a diagonal: a full covariance of 35 alternatives.
	wideShape = 595
	// pilotBytes bounds the memory of a default pilot's values.
	pilotBytes = 32 << 20
)

// shape holds the sizes and constants that follow from a model.
type shape struct {
	model        *model.Model
	tuning       model.Tuning
	size         int // of θ
	coefficients int
	dense        int // the order of the matrices' dense block
	points       int // the length of a bridge
	// pilot is the usual n₀, and longPilot the one for events that need more.
	pilot, longPilot int
	// hold is the number of events between factorisations of the covariance.
	hold int
	// pull is the weight of the prior toward independent errors, in events.
	pull float64
	// factors is true for a factor covariance, whose likelihood is far from quadratic in the loadings.
	factors bool
}

func newShape(m *model.Model) *shape {
	s := &shape{model: m, tuning: m.Spec().Tuning, points: 128}
	s.size, s.coefficients = m.NewScorer().Size()
	s.dense = s.size
	if s.size-s.coefficients >= wideShape {
		s.dense, s.points = s.coefficients, 32
	}
	values := max(1, len(m.NewEvent().Values))
	each := 500
	if s.factors = m.Spec().Covariance == "factor"; s.factors {
		each = 2000
	}
	s.pilot = orDefault(s.tuning.Pilot, max(10_000, min(each*s.size, pilotBytes/(8*values))))
	s.longPilot = orDefault(s.tuning.Pilot, max(s.pilot, min(4*s.pilot, pilotBytes/(8*values))))
	s.hold = min(max(128, 32*len(m.Rows())), max(1, s.pilot/10))
	s.pull = max(1, float64(s.size-s.coefficients)/8)
	return s
}

func orDefault[T comparable](value, standard T) T {
	var zero T
	if value == zero {
		return standard
	}
	return value
}

func (s *shape) wide() bool { return s.dense < s.size }

func (s *shape) matrix() sym.Matrix { return sym.New(s.size, s.dense) }

// draws is the number of accepted draws with which a recursion starts.
func (s *shape) draws() int { return orDefault(s.tuning.Draws, 16) }

// pullCurvature returns the negative Hessian of the pull at a valid theta, made
// positive semidefinite. It leaves sc set to theta.
func (s *shape) pullCurvature(sc *model.Scorer, theta []float64) sym.Matrix {
	const step = 1e-7
	c := s.matrix()
	base, moved, at := make([]float64, s.size), make([]float64, s.size), slices.Clone(theta)
	sc.Set(theta)
	sc.Pull(base)
	defer sc.Set(theta)
	column := func(i int) []float64 {
		for _, h := range []float64{step, -step} {
			at[i] = theta[i] + h
			valid := sc.Set(at)
			at[i] = theta[i]
			if valid {
				sc.Pull(moved)
				floats.Sub(moved, base)
				floats.Scale(-1/h, moved)
				return moved
			}
		}
		clear(moved)
		return moved
	}
	if s.wide() {
		const tried = 8
		var mean float64
		for k := range tried {
			i := s.dense + k*(s.size-s.dense)/tried
			mean += math.Abs(column(i)[i]) / tried
		}
		floats.AddConst(mean, c.Tail())
		return c
	}
	for i := s.coefficients; i < s.size; i++ {
		copy(c.Row(i), column(i))
	}
	c.Symmetrize()
	if floats.Norm(c.Data, 1) > 0 && len(sym.Factorize(c).Dropped) > s.coefficients {
		c = sym.Eigen(c).Map(math.Abs)
		for i := range s.coefficients {
			c.Clear(i)
		}
	}
	return c
}
