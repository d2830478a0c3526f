package family

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// simulate predicts by drawing outcomes. The gradient of a mean is the
// covariance of the drawn value and its score, and uses the first few draws.
func (p *Predictor) simulate(draws, scored int, key uint64) []Prediction {
	family, e := p.family, &p.event
	zeroPredictions(p.results, len(p.results), len(p.theta))
	draw := func(i int) (outcome int, y float64) {
		family.Draw(p.mean, e, p.random.Reset(rng.Key(key, uint64(i)), 1))
		if p.kind == anyNumber {
			return 0, e.Outcome[0]
		}
		return int(e.Outcome[0]), 1
	}
	// A number is measured from a separate estimate of its mean, to cut the noise.
	var origin float64
	if p.kind == anyNumber {
		for i := range draws {
			_, y := draw(draws + i)
			origin += y / float64(draws)
		}
	}
	score := &p.shifted[0]
	for j := range p.locals {
		p.locals[j].clear()
	}
	for i := range draws {
		j, y := draw(i)
		y -= origin
		p.results[j].Value += y / float64(draws)
		p.results[j].Noise += y * y / float64(draws)
		if i < scored {
			family.Score(score.dMean, score.dShape, p.mean, e, p.random.Reset(rng.Key(^key, uint64(i)), 8))
			floats.AddScaled(p.locals[j].dMean, y/float64(scored), score.dMean)
			floats.AddScaled(p.locals[j].dShape, y/float64(scored), score.dShape)
		}
	}
	for j := range p.results {
		r := &p.results[j]
		if r.Value != 0 {
			p.gradient(r.Gradient, &p.locals[j])
		}
		r.Value, r.Noise = origin+r.Value, max(0, r.Noise-r.Value*r.Value)/float64(draws-1)
	}
	return p.results
}
