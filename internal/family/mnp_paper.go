package family

import (
	"math"
	"math/bits"

	"github.com/sauss-stream/sauss-stream/internal/numeric/orthant"
	"github.com/sauss-stream/sauss-stream/internal/numeric/vec"
)

func (f *fullMNP) AsPublished(proposals int) Family {
	d := f.n - 1
	p := &paperMNP{choiceSet: f.choiceSet, dim: d, cap: proposals, batch: new(vec.Batch), lower: newTriangle(d), normals: make([]float64, d)}
	p.factor.Reset(d)
	p.batch.Reset(&p.factor)
	return p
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
func (f *paperMNP) Start([]Event) []float64 { return make([]float64, f.dim*(f.dim+1)/2-1) }

// unpack overwrites t with the L of a shape.
func (f *paperMNP) unpack(t triangle, shape []float64) {
	t.row(0)[0] = 1
	for i := 1; i < f.dim; i++ {
		row := t.row(i)
		shape = shape[copy(row, shape):]
		row[i] = math.Exp(row[i])
	}
}

func (f *paperMNP) Natural(dst, shape []float64) float64 {
	t := newTriangle(f.dim)
	f.unpack(t, shape)
	return f.report(dst, t.gram)
}

func (f *paperMNP) Working(shape, natural []float64) (float64, error) {
	t := newTriangle(f.dim)
	if !t.factor(f.reported(natural)) {
		return 0, errIndefinite
	}
	for i := 1; i < f.dim; i++ {
		row := t.row(i)
		row[i] = math.Log(row[i])
		shape = shape[copy(shape, row):]
	}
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
	f.Begin(1, r)
	f.Add(mean, e, r)
	f.TakeMeans(dMean, []*Event{e})
	f.TakeShape(dShape)
}

func (f *paperMNP) Begin(events int, r *Random) { f.batch.Begin(events, r.src.Uint64()) }

func (f *paperMNP) Add(mean []float64, e *Event, r *Random) {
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
	r.count(r.draws, accepted, proposals)
}

// absent is e.Absent without any bits beyond the alternatives.
func (f *paperMNP) absent(e *Event) uint64 { return e.Absent & (2<<f.dim - 1) }

func (f *paperMNP) TakeMeans(dMeans []float64, events []*Event) {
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

func (f *paperMNP) TakeShape(dShape []float64) {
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
