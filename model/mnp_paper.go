package model

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

// The published tuning.
const (
	paperDraws = 5
	paperCap   = 20000
)

// NewPaperScorer returns a scorer with the published score of Lee, Liao, Seo
// and Shin: plain accept-reject, with 5 draws and a cap on proposals. Its shape
// is the lower triangle of Ω's Cholesky factor, row by row, with the logarithm
// of each diagonal entry and without the first, which is 1.
//
// That score is for the multinomial probit with a full covariance. For any other
// model this is [Model.NewScorer].
func (m *Model) NewPaperScorer() *Scorer {
	if _, full := m.family.(*fullMNP); !full {
		return m.NewScorer()
	}
	d := len(m.rows) - 1
	f := &paperMNP{
		choiceSet: choiceSet{m.rows}, dim: d, cap: cmp.Or(m.spec.Tuning.Cap, paperCap),
		batch: new(vec.Batch), lower: newTriangle(d),
		normals: make([]float64, d),
	}
	f.factor.Reset(d)
	f.batch.Reset(&f.factor)
	s := m.scorerOf(f)
	s.Draws = paperDraws
	return s
}

// paperMNP is the multinomial probit as published. With ν = Lε an accepted
// draw, its score is L′⁻¹ε for the mean and L′⁻¹(εε′ − I) for L.
type paperMNP struct {
	choiceSet
	dim, cap int
	lower    triangle   // L
	factor   vec.Factor // L, for the kernels

	batch      *vec.Batch
	normals    []float64
	integrator orthant.Integrator
}

// Start is Ω = I.
func (f *paperMNP) Start([]Event) []float64 { return make([]float64, len(f.lower)-1) }

// unpack overwrites t with the L of a shape.
func (f *paperMNP) unpack(t triangle, shape []float64) {
	t[0] = 1
	copy(t[1:], shape)
	for i := 1; i < f.dim; i++ {
		row := t.row(i)
		row[i] = math.Exp(row[i])
	}
}

// gram returns an entry of tt′.
func (t triangle) gram(j, k int) (sum float64) {
	a, b := t.row(min(j, k)), t.row(max(j, k))
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

func (f *paperMNP) Natural(dst, shape []float64) float64 {
	t := newTriangle(f.dim)
	f.unpack(t, shape)
	return f.report(dst, t.gram)
}

func (f *paperMNP) working(shape, natural []float64) (float64, error) {
	t := newTriangle(f.dim)
	if !t.factor(f.reported(natural), f.dim) {
		return 0, errIndefinite
	}
	for i := range f.dim {
		row := t.row(i)
		row[i] = math.Log(row[i])
	}
	copy(shape, t[1:])
	return 1, nil
}

// Set refuses only an L whose squares float32 cannot hold.
func (f *paperMNP) Set(shape []float64) bool {
	const limit = 1e15
	f.unpack(f.lower, shape)
	for i := range f.dim {
		row, out := f.lower.row(i), f.factor.Row(i)
		for j, l := range row[:len(out)] {
			if !(l*l < limit*limit) {
				return false
			}
			out[j] = float32(l)
		}
		if row[i] < 1/limit {
			return false
		}
	}
	return true
}

func (f *paperMNP) Score(dMean, dShape, mean []float64, e *Event, r *Random) {
	f.begin(1, r)
	f.add(mean, e, r)
	f.takeMeans(dMean, []*Event{e})
	f.takeShape(dShape)
}

func (f *paperMNP) begin(events int, r *Random) { f.batch.Begin(events, r.src.Uint64()) }

func (f *paperMNP) add(mean []float64, e *Event, r *Random) {
	gaps, chosen := f.batch.Gaps(), int(e.Outcome[0])
	own, rivals := mean[chosen], f.dim
	for j, m := range mean[:len(gaps)] {
		gaps[j] = float32(m - own)
	}
	for absent := f.absent(e); absent != 0; absent &= absent - 1 {
		gaps[bits.TrailingZeros64(absent)] = vec.Never
		rivals--
	}
	if rivals == 0 {
		f.batch.Skip()
		return
	}
	accepted, proposals := f.batch.Draw(chosen, max(r.draws, 1), f.cap)
	r.effort.Proposals += int64(proposals)
	r.effort.Accepted += int64(accepted)
	switch {
	case accepted == 0:
		r.effort.NoAccept++
	case accepted < r.draws:
		r.effort.PartialCap++
	}
}

// absent is e.Absent without any bits beyond the alternatives.
func (f *paperMNP) absent(e *Event) uint64 { return e.Absent & (2<<f.dim - 1) }

func (f *paperMNP) takeMeans(dMeans []float64, events []*Event) {
	n, scores := f.dim+1, f.batch.MeanScores()
	for i, e := range events {
		dMean, sum := dMeans[i*n:][:n], 0.0
		for j := range dMean[1:] {
			x := float64(scores[j%vec.MaxDim][i%vec.BatchEvents])
			dMean[j+1] = x
			sum -= x
		}
		dMean[0] = sum
		// An absent alternative's score is noise around 0. The chosen one takes
		// it over, so that the scores still add up to 0.
		for absent := f.absent(e); absent != 0; absent &= absent - 1 {
			j := bits.TrailingZeros64(absent)
			dMean[int(e.Outcome[0])] += dMean[j]
			dMean[j] = 0
		}
	}
}

func (f *paperMNP) takeShape(dShape []float64) {
	score := f.batch.FactorScore()
	for i := 1; i < f.dim; i++ {
		out := dShape[:i+1]
		for j, g := range score[i][:len(out)] {
			out[j] = float64(g)
		}
		out[i] *= f.lower.row(i)[i]
		dShape = dShape[i+1:]
	}
	f.batch.Reset(&f.factor)
}

func (f *paperMNP) Draw(mean []float64, e *Event, r *Random) {
	drawChoice(mean, f.normals, f.lower.row, e, r)
}

func (f *paperMNP) LogProb(mean []float64, e *Event) float64 {
	return f.integrator.LogProb(f.contrast(mean, e))
}

// contrast returns the mean and covariance of the rivals' utilities less the chosen one's.
func (f *paperMNP) contrast(mean []float64, e *Event) (mu, cov []float64) {
	// omega is Ω with a first row and column of zeros, for the base.
	omega := func(j, k int) float64 {
		if j == 0 || k == 0 {
			return 0
		}
		return f.lower.gram(j-1, k-1)
	}
	y, rivals := int(e.Outcome[0]), f.rivals(nil, e)
	for _, j := range rivals {
		mu = append(mu, mean[j]-mean[y])
		for _, k := range rivals {
			cov = append(cov, omega(j, k)-omega(j, y)-omega(y, k)+omega(y, y))
		}
	}
	return mu, cov
}
