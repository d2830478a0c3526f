package simulate

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// WithTastes makes a design's three coefficients random, and gives its model a person if asked to.
func WithTastes(spec *model.Spec, truth map[string]float64, correlated, person bool) {
	spec.Random = []string{"x1", "x2", "x3"}
	truth["sd:x1"], truth["sd:x2"], truth["sd:x3"] = 0.5, 0.7, 0.4
	if correlated {
		spec.RandomCovariance = "full"
		truth["random_corr:x1:x2"], truth["random_corr:x1:x3"], truth["random_corr:x2:x3"] = 0.5, 0, -0.3
	}
	if person {
		spec.Person = "person"
	}
}

// ownTastes keeps each person's random coefficients.
type ownTastes struct {
	*family.Tastes
	root   []float64
	first  int // the place of their covariance in θ
	byWho  map[int][]float64
	random *rand.Rand
}

// newOwnTastes returns nil if m has no random coefficients.
func newOwnTastes(m *model.Model, truth []float64, random *rand.Rand) *ownTastes {
	traits := family.Of(m)
	if traits.Tastes == nil {
		return nil
	}
	n := len(traits.Tastes.Terms)
	t := &ownTastes{traits.Tastes, make([]float64, n*n), len(traits.Design.Terms), map[int][]float64{}, random}
	sigma := make([]float64, n*n)
	t.Fill(sigma, truth[t.first:])
	t.Factor(t.root, sigma)
	return t
}

// give moves theta's coefficients to a person's own.
func (t *ownTastes) give(theta []float64, who int) {
	n := len(t.Terms)
	for len(t.byWho[who]) < n {
		t.byWho[who] = append(t.byWho[who], t.random.NormFloat64())
	}
	for k, term := range t.Terms {
		theta[term] += floats.Dot(t.root[k*n:][:n], t.byWho[who])
	}
}
