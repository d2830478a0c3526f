package family

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

var ErrIndefinite = errIndefinite

const PlainSD, UnconstrainedFrom = plainSD, unconstrainedFrom

// PaperScoreOnTiltedDraws returns the paper's score of one draw from the tilted sampler.
func PaperScoreOnTiltedDraws(t *testing.T, shape, mean []float64, e *Event) func(dShape []float64, key uint64) (dMean []float64) {
	f := newFullMNP(Config{Alternatives: make([]string, len(mean))}).AsPublished(0).(*paperMNP)
	f.Set(shape)
	mean = slices.Clone(mean)
	for j := range mean {
		if !e.Has(j) {
			mean[j] = -1000
		}
	}
	everyone := &Event{Outcome: e.Outcome}
	mu, cov := f.contrast(mean, everyone)
	var tilted orthant.Sampler
	tilted.Set(mu, cov)
	return func(dShape []float64, key uint64) []float64 {
		z, errs, src := make([]float64, f.dim), make([]float64, f.dim+1), rng.New(key)
		if accepted, _ := tilted.Sample(z, 1000, &src); accepted != 1 {
			t.Fatal("no tilted draw")
		}
		for k, j := range f.rivals(nil, everyone) {
			errs[j] = z[k] - mu[k]
		}
		for i := range z { // z becomes ε
			row := f.lower.row(i)
			z[i] = (errs[i+1] - errs[0] - floats.Dot(row[:i], z[:i])) / row[i]
		}
		f.batch.Begin(1, 0)
		f.batch.Use(z)
		dMean := make([]float64, len(mean))
		f.TakeMeans(dMean, []*Event{e})
		f.TakeShape(dShape)
		return dMean
	}
}
