package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Market says how the events of a choice model with intercepts depart from
// independent strangers with fixed tastes. Persons and shocks take their shares out
// of the errors' covariance, so the truth stays the best-fitting model.
type Market struct {
	// Persons, if not 0, make all the choices. The kth most active makes k^−Inequality
	// times as many as the first, in visits of Visit events if that is not 0.
	Persons, Visit int
	Inequality     float64
	// InTurn makes them choose in turn instead, as in a survey. Either way each keeps their own random coefficients.
	InTurn bool
	// TasteShare is the share of the covariance that is a person's own, and
	// ShockShare the share that is common to each run of ShockEvents.
	TasteShare, ShockShare float64
	ShockEvents            int
	// Drift, if not nil, gives the factors by which the first coefficients are multiplied at an event.
	Drift func(event int) []float64
	// Pace, if not 0, is the time between events, from Start.
	Start time.Time
	Pace  time.Duration
}

// marketStream keeps a market's draws apart from those of the variables.
const marketStream = simulationStream + 1

// Open returns the function that draws s's events in this market.
func (m Market) Open(s *Stream, seed uint64) (next func(*model.Event), err error) {
	scorer, random := s.Model.NewScorer(), rand.New(new(rng.New(rng.Key(seed, marketStream))))
	truth, err := scorer.Working(s.Truth)
	if err != nil {
		return nil, err
	}
	_, coefficients := scorer.Size()
	intercepts, offset := s.offsets(scorer, truth, random)
	if m.TasteShare+m.ShockShare > 0 && intercepts < 0 {
		return nil, fmt.Errorf("tastes and shocks need a choice model with intercepts, and %s has none", s.Model.Spec().Name)
	}
	activity, tastes := make([]float64, m.Persons), make([][]float64, m.Persons)
	for k := range activity {
		activity[k] = math.Pow(float64(k+1), -m.Inequality)
	}
	floats.CumSum(activity, activity)
	var own *ownTastes
	if m.Persons > 0 {
		own = newOwnTastes(s.Model, truth, random)
	}
	if own != nil {
		clear(truth[coefficients:][:own.Size()])
		scorer.Set(truth)
	}
	theta, shock, n, who := slices.Clone(truth), []float64(nil), 0, 0
	return func(e *model.Event) {
		copy(theta, truth)
		if m.Drift != nil {
			factors := m.Drift(n)
			floats.Mul(theta[:len(factors)], factors)
		}
		if m.Persons > 0 {
			if m.InTurn {
				who = n % m.Persons
			} else if n%max(m.Visit, 1) == 0 {
				who = sort.SearchFloat64s(activity, random.Float64()*activity[m.Persons-1])
			}
			if own != nil {
				own.give(theta, who)
			}
			if e.Person = max(1, rng.Key(seed, uint64(who))); m.TasteShare > 0 {
				if tastes[who] == nil {
					tastes[who] = offset(m.TasteShare)
				}
				floats.Add(theta[intercepts:][:len(tastes[who])], tastes[who])
			}
		}
		if m.ShockShare > 0 {
			if n%m.ShockEvents == 0 {
				shock = offset(m.ShockShare)
			}
			floats.Add(theta[intercepts:][:len(shock)], shock)
		}
		floats.Scale(1/math.Sqrt(1-m.TasteShare-m.ShockShare), theta[:coefficients])
		if m.Pace != 0 {
			e.Time = m.Start.Add(time.Duration(n) * m.Pace)
		}
		n++
		s.Variables(e)
		scorer.Draw(theta, e, random.Uint64())
	}, nil
}

// offsets returns the place of the first intercept, or -1, and a function that
// draws changes to the intercepts with a share of the errors' covariance.
func (s *Stream) offsets(scorer *model.Scorer, theta []float64, random *rand.Rand) (first int, draw func(share float64) []float64) {
	names := s.Model.Names()
	if first = slices.IndexFunc(names, func(name string) bool { return strings.HasPrefix(name, "intercept:") }); first < 0 {
		return first, nil
	}
	others := s.Model.Rows()[1:]
	omega := sym.New(len(others), len(others)).Identity()
	for i, b := range others {
		for j, a := range others[:i+1] {
			if at := slices.Index(names, "omega:"+a+":"+b); at >= 0 {
				omega.Row(i)[j] = s.Truth[at]
			}
		}
	}
	// A working coefficient is its reported value times the errors' scale.
	unit, natural := slices.Clone(theta), make([]float64, len(names))
	unit[first] = 1
	scorer.Natural(natural, unit)
	root := sym.Factorize(omega).Lower
	return first, func(share float64) []float64 {
		z := make([]float64, len(others))
		for i := range z {
			z[i] = random.NormFloat64() * math.Sqrt(share) / natural[first]
		}
		return root.Times(z)
	}
}
