package vec

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/normal"
	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// dims has each remainder of the kernels' blocks, on both sides of screenFrom.
var dims = []int{1, 2, 3, 4, 5, 7, 11, 12, 13, 15, 16, 17, 30, 33, 63, 64}

// problem is a random choice.
type problem struct {
	factor Factor
	links  Links
	gaps   []float32
	chosen int
}

func newProblem(dim int, key uint64) *problem {
	src := rng.New(key)
	p := &problem{chosen: src.Intn(dim + 1)}
	p.factor.Reset(dim)
	p.links.Reset(dim)
	for i := range dim {
		links, root := p.links.Row(i)
		for j := range links {
			links[j] = float32(src.Normal() / math.Sqrt(float64(dim)))
		}
		copy(p.factor.Row(i), links)
		p.factor.Row(i)[i], links[i], *root = 0.7, 0, 1.3
	}
	for range dim + 1 {
		p.gaps = append(p.gaps, float32(src.Normal()-0.6*math.Log(float64(dim))))
	}
	p.gaps[src.Intn(dim+1)] = Never
	return p
}

func (p *problem) draw(s *Sampler, keep Keep, key uint64, want, limit int) (accepted, proposals int) {
	copy(s.Gaps(len(p.gaps)), p.gaps)
	return s.Draw(&p.factor, p.chosen, keep, key, want, limit)
}

// results runs every kernel, and returns all that they give.
func (p *problem) results(s *Sampler, b *Batch) (all []float32) {
	dim := p.factor.dim
	b.Reset(&p.factor)
	b.Begin(6, 1)
	for event, want := range []int{1, 5, 16, 17, 32, 70} {
		copy(b.Gaps(), p.gaps)
		accepted, proposals := b.Draw(p.chosen, want, 1000)
		all = append(all, float32(accepted), float32(proposals))
		accepted, proposals = p.draw(s, Errors, uint64(event), min(want, MaxDraws), 1000)
		all = append(all, float32(accepted), float32(proposals))
		for k := range dim {
			all = append(all, s.Kept(k)[:accepted]...)
			s.main.gap[k+1] = max(s.main.gap[k+1], -3)
		}
		first, second := s.Condition(&p.links, accepted)
		all = slices.Concat(all, first, second)
	}
	means, sum := b.MeanScores(), b.FactorScore()
	for i := range dim {
		all = slices.Concat(all, means[i][:6], sum[i][:i+1])
	}
	return all
}

func TestKernelsAgree(t *testing.T) {
	for _, dim := range dims {
		t.Run(fmt.Sprint(dim), func(t *testing.T) {
			for key := range uint64(3) {
				p := newProblem(dim, key)
				checkAgreement(t, 2e-4, func() []float32 { return p.results(new(Sampler), new(Batch)) })
			}
		})
	}
}

// A result must not depend on what the working memory held, even after a failure.
func TestKernelsKeepToTheirMemoryAndForgetThePast(t *testing.T) {
	var guard [256]float32
	for i := range guard {
		guard[i] = 123
	}
	eachKernel(t, func(t *testing.T) {
		used := new(struct {
			before  [256]float32
			sampler Sampler
			between [256]float32
			batch   Batch
			after   [256]float32
		})
		used.before, used.between, used.after = guard, guard, guard
		for _, dim := range dims {
			broken := newProblem(MaxDim, 1)
			broken.results(&used.sampler, &used.batch)
			for i := range broken.factor.rows {
				broken.factor.rows[i] = float32(math.NaN())
			}
			broken.results(&used.sampler, &used.batch)

			p, untouched := newProblem(dim, 2), newProblem(dim, 2)
			if !slices.Equal(p.results(&used.sampler, &used.batch), p.results(new(Sampler), new(Batch))) {
				t.Errorf("dimension %d: used memory gives other results", dim)
			}
			if used.before != guard || used.between != guard || used.after != guard ||
				!slices.Equal(p.factor.rows, untouched.factor.rows) || !slices.Equal(p.links.rows, untouched.links.rows) {
				t.Fatalf("dimension %d: a kernel wrote outside its working memory", dim)
			}
		}
	})
}

func TestDrawCountsAsASequentialSamplerWould(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		s := new(Sampler)
		for _, dim := range []int{3, 20} {
			p, last := newProblem(dim, 4), 0
			for want := 1; want <= MaxDraws; want++ {
				accepted, proposals := p.draw(s, Normals, 9, want, MaxProposals)
				if accepted != want || proposals <= last {
					t.Fatalf("%d of %d draws in %d proposals, after %d for one fewer", accepted, want, proposals, last)
				}
				last = proposals
				if got, _ := p.draw(s, Normals, 9, want, proposals); got != want {
					t.Fatalf("a limit of %d proposals gives %d draws, want %d", proposals, got, want)
				}
				if got, made := p.draw(s, Normals, 9, want, proposals-1); got != want-1 || made != proposals-1 {
					t.Fatalf("a limit of %d proposals gives %d draws in %d, want %d", proposals-1, got, made, want-1)
				}
			}
		}
	})
}

// With independent errors and the base chosen, each accepted coordinate is a
// truncated normal number, whether or not its rival was in the screen.
func TestTheScreenLeavesTheLawUnchanged(t *testing.T) {
	eachKernel(t, func(t *testing.T) {
		const dim = 21
		s, f := unopposed(dim)
		gaps, probability := s.Gaps(dim + 1)[1:], 1.0
		for k := range gaps {
			gaps[k] = 0.3 - 0.25*float32(k*5%dim)
			probability *= normal.CDF(float64(-gaps[k]))
		}
		var sums [dim]float64
		var n, made float64
		for key := range uint64(scaled(8000)) {
			accepted, proposals := s.Draw(f, 0, Errors, rng.Key(2, key), 20, MaxProposals)
			n, made = n+float64(accepted), made+float64(proposals)
			for k := range sums {
				for _, x := range s.Kept(k)[:accepted] {
					sums[k] += float64(x)
				}
			}
		}
		if rate := n / made; math.Abs(rate/probability-1) > 4/math.Sqrt(n) {
			t.Errorf("the acceptance rate is %g, want %g", rate, probability)
		}
		for k, sum := range sums {
			if mills, _, variance := normal.Moments(float64(-gaps[k])); math.Abs(sum/n+mills) > 4*math.Sqrt(variance/n) {
				t.Errorf("coordinate %d has mean %g, want %g", k, sum/n, -mills)
			}
		}
	})
}
