package family_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/simulate"
	"github.com/sauss-stream/sauss-stream/model"
)

// mixture is a model with random coefficients, beside the same with fixed ones.
// The second's probabilities, summed over a grid of tastes, are the exact answer.
type mixture struct {
	*scorer
	fixed  *scorer
	tastes *family.Tastes
	theta  []float64
	stream *simulate.Stream
}

var mixtureCases = map[string]struct {
	model  string
	offers int
}{
	"full":          {"alternatives: [a, b, c, d]\nchoice: y\nrandom: [z, x]\nrandom_covariance: full", 0},
	"two":           {"alternatives: [a, b]\nchoice: y\nrandom: [x, z]", 0},
	"intercept":     {"alternatives: [a, b, c]\nchoice: y\ncovariance: independent\nrandom: [x, 'intercept:c']", 0},
	"diagonal":      {"alternatives: [a, b, c, d, e, f]\nchoice: y\ncovariance: diagonal\nintercepts: false\nrandom: [x]", 0},
	"factor":        {"alternatives: [a, b, c, d, e]\nchoice: y\ncovariance: factor\nintercepts: false\nrandom: [z]", 0},
	"ranked":        {"family: ranked\nalternatives: [a, b, c, d]\nrank: y\nintercepts: false\nrandom: [x]", 0},
	"a few offers":  {"alternatives: any\nchoice: y\nrandom: [x, z]\nrandom_covariance: full", 4},
	"twenty offers": {"alternatives: any\nchoice: y\nrandom: [x]", 20},
	"sixty offers":  {"alternatives: any\nchoice: y\nrandom: [x, z]\nrandom_covariance: full", 60},
}

func newMixture(t *testing.T, name string) mixture {
	t.Helper()
	c := mixtureCases[name]
	m, err := model.Parse([]byte(c.model+"\ngeneric: [x, z]"), "m.yaml")
	if err != nil {
		t.Fatal(err)
	}
	spec := m.Spec()
	spec.Random, spec.RandomCovariance = nil, ""
	fixed, _ := model.New(spec)
	x := mixture{scorer: newScorer(m), fixed: newScorer(fixed), tastes: family.Of(m).Tastes}
	x.theta = x.Start(nil)
	for i := range x.theta {
		x.theta[i] += 0.1 * math.Sin(float64(3*i))
	}
	x.theta[0], x.theta[1] = 0.8, -0.5
	copy(x.theta[x.coefficients():][:x.tastes.Size()], []float64{0.4, 0.2, -0.15})
	truth, natural := map[string]float64{}, make([]float64, len(m.Names()))
	x.Natural(natural, x.theta)
	for i, name := range m.Names() {
		truth[name] = natural[i]
	}
	if x.stream, err = simulate.FromModel(m, truth, 1); err != nil || !x.Set(x.theta) {
		t.Fatal(err)
	}
	x.stream.MostOffers = c.offers
	return x
}

// event draws one that, among unlabelled offers, has nearly the most.
func (x mixture) event() *model.Event {
	for e := x.model.NewEvent(); ; {
		if x.stream.Next(&e); 4*family.Of(x.model).Design.RowsOf((*family.Event)(&e)) > 3*x.stream.MostOffers {
			return &e
		}
	}
}

// overTastes calls visit at the nodes of a trapezoid rule with the given step, with the fixed model set there.
func (x mixture) overTastes(theta []float64, step float64, visit func(at []float64, weight float64)) {
	k, n := x.coefficients(), len(x.tastes.Terms)
	shape := append(slices.Clone(theta[k:][:x.tastes.Size()]), 0, 0)
	centre := slices.Concat(theta[:k], theta[k+x.tastes.Size():])
	x.fixed.Set(centre)
	first, second, link := math.Sqrt(shape[0]), 0.0, 0.0
	if n > 1 {
		link = shape[2] / max(first, 1e-100)
		second = math.Sqrt(shape[1] - link*link)
	}
	nodes := int(8 / step)
	for i := -nodes; i <= nodes; i++ {
		for j := -nodes * (n - 1); j <= nodes*(n-1); j++ {
			u, v, at := float64(i)*step, float64(j)*step, slices.Clone(centre)
			at[x.tastes.Terms[0]] += first * u
			at[x.tastes.Terms[n-1]] += link*u + second*v
			if u*u+v*v < 64 {
				visit(at, step*normal.PDF(u)*math.Pow(step*normal.PDF(v), float64(n-1)))
			}
		}
	}
}

func (x mixture) exactLogLik(theta []float64, step float64, events ...*model.Event) float64 {
	var terms []float64
	x.overTastes(theta, step, func(at []float64, weight float64) {
		terms = append(terms, math.Log(weight))
		for _, e := range events {
			terms[len(terms)-1] += x.fixed.LogProb(at, e)
		}
	})
	return floats.LogSumExp(terms)
}

func eachMixture(t *testing.T, test func(t *testing.T, x mixture)) {
	for name := range mixtureCases {
		t.Run(name, func(t *testing.T) { test(t, newMixture(t, name)) })
	}
}

func TestMixedScoresAverageToTheExactGradient(t *testing.T) {
	eachMixture(t, func(t *testing.T, x mixture) {
		for _, improbable := range []bool{false, true} {
			e, theta := x.event(), slices.Clone(x.theta)
			for improbable && x.LogProb(theta, e) > math.Log(1e-5) {
				// Tastes on the far side of this choice, which only a rare person has.
				g := make([]float64, len(theta))
				x.Score(g, theta, e, 1)
				floats.AddScaled(theta[:2], -0.2/floats.Norm(g[:2], 2), g[:2])
			}
			exact := func(at []float64) float64 { return x.exactLogLik(at, 0.5, e) }
			checkMeanScore(t, x.scorer, theta, e, 300, centralDifference(x.scorer, theta, exact))
			if got, want := x.LogProb(theta, e), exact(theta); math.Abs(got-want) > 0.02 {
				t.Errorf("the log-probability is %v, want %v", got, want)
			}
		}
	})
}

// At a variance of 0 the slope in a standard deviation is 0, and that in the variance is not.
func TestTheScoreAtNoVariance(t *testing.T) {
	for _, name := range []string{"two", "diagonal", "twenty offers"} {
		x := newMixture(t, name)
		e, k := x.event(), x.coefficients()
		x.theta[k] = 0
		const h = 1e-6
		moved := slices.Clone(x.theta)
		moved[k] = h
		want := []float64{(x.exactLogLik(moved, 0.5, e) - x.exactLogLik(x.theta, 0.5, e)) / h}
		g, joint := make([]float64, len(x.theta)), x.tastes.NewJoint()
		x.Set(x.theta)
		checkMean(t, 300, want, func(dst []float64, key uint64) {
			x.Score(g, x.theta, e, key)
			dst[0] = g[k]
		})
		if joint.Score(g, x.theta, []family.Event{family.Event(*e)}, 512, 1); math.Abs(g[k]-want[0]) > 1e-3 {
			t.Errorf("%s: the joint score is %v, want %v", name, g[k], want[0])
		}
	}
}

// person draws the choices of someone whose tastes are off the means.
func (x mixture) person(choices int) (events []*model.Event, inner []family.Event) {
	k := x.coefficients()
	own := slices.Concat(x.theta[:k], x.theta[k+x.tastes.Size():])
	own[x.tastes.Terms[0]] += 0.7
	x.fixed.Set(own)
	for i := range choices {
		e := x.event()
		x.fixed.Draw(own, e, uint64(i))
		events, inner = append(events, e), append(inner, family.Event(*e))
	}
	return events, inner
}

// A fit takes at least 128 points for each person. A bias of b, in a score's standard
// deviations, moves a fit of N persons by b√N standard errors.
func TestJointScoresAverageToTheExactGradient(t *testing.T) {
	for _, c := range []struct {
		name    string
		choices int
		step    float64
	}{{"full", 1, 0.5}, {"two", 8, 0.4}, {"intercept", 3, 0.5}, {"diagonal", 10, 0.3}, {"factor", 2, 0.5}, {"ranked", 5, 0.3}, {"twenty offers", 4, 0.3}, {"diagonal", 200, 0.12}} {
		x := newMixture(t, c.name)
		events, inner := x.person(c.choices)
		exact := func(at []float64) float64 { return x.exactLogLik(at, c.step, events...) }
		want, joint := append(centralDifference(x.scorer, x.theta, exact), exact(x.theta)), x.tastes.NewJoint()
		const scores = 12
		g, mean := make([]float64, len(want)), make([]float64, len(want))
		for key := range uint64(scores) {
			g[len(x.theta)] = joint.Score(g[:len(x.theta)], x.theta, inner, 128, key)
			floats.AddScaled(mean, 1.0/scores, g)
		}
		// Simulated tasks, which only the factor has, add the noise of 128 × 16 draws.
		tolerance := 1e-3 * math.Sqrt(float64(c.choices))
		if c.name == "factor" {
			tolerance += 4 / math.Sqrt(128*16*scores)
		}
		if gap := floats.Distance(mean, want, math.Inf(1)); !(gap < tolerance) {
			t.Errorf("%s, %d choices: the score and the log-likelihood average %.4f, want %.4f", c.name, c.choices, mean, want)
		}
	}
}

func TestPosteriorTastes(t *testing.T) {
	x := newMixture(t, "full")
	events, inner := x.person(6)
	var total float64
	first, second, natural := make([]float64, 2), make([]float64, 2), make([]float64, len(x.fixed.model.Names()))
	x.overTastes(x.theta, 0.4, func(at []float64, weight float64) {
		for _, e := range events {
			weight *= math.Exp(x.fixed.LogProb(at, e))
		}
		total += weight
		x.fixed.Natural(natural, at)
		for k, term := range x.tastes.Terms {
			first[k], second[k] = first[k]+weight*natural[term], second[k]+weight*natural[term]*natural[term]
		}
	})
	means, sds := x.tastes.NewJoint().Posterior(x.theta, inner, 512, 0)
	for k := range means {
		mean := first[k] / total
		if sd := math.Sqrt(second[k]/total - mean*mean); math.Abs(means[k]-mean) > 0.01*sd || math.Abs(sds[k]/sd-1) > 0.01 {
			t.Errorf("taste %d is %v ± %v, want %v ± %v", k, means[k], sds[k], mean, sd)
		}
	}
}

func TestTastesSurviveAbsurdValues(t *testing.T) {
	eachMixture(t, func(t *testing.T, x mixture) {
		g, joint := make([]float64, len(x.theta)), x.tastes.NewJoint()
		for _, size := range []float64{0, -30, -1e7, 1e59} {
			e := x.event()
			for _, v := range x.model.Variables() {
				for row := range family.Of(x.model).Design.RowsOf((*family.Event)(e)) {
					e.Values[v.Index(0, row)] *= size
				}
			}
			x.Score(g, x.theta, e, 1)
			sum := floats.Sum(g)
			sum += math.Exp(joint.Score(g, x.theta, []family.Event{family.Event(*e)}, 8, 1))
			if sum += floats.Sum(g); math.IsNaN(sum - sum) {
				t.Errorf("values of size %g give %v", size, g)
			}
		}
	})
}
