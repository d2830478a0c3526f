package vec

import (
	"encoding/binary"
	"hash"
	"hash/fnv"
	"math"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
)

// No processor runs every assembly kernel, so they are compared through digests
// of their results. After a change that is meant to move those, take the new
// digests from one architecture, and check them on the other.
func TestAssemblyGivesTheSameBitsEverywhere(t *testing.T) {
	for _, k := range supported()[1:] {
		for _, c := range []struct {
			name string
			run  func(*trial)
			want uint64
		}{
			{"sampler", (*trial).sampler, 0x7c10c283f291e6e},
			{"buffer", (*trial).buffer, 0xd72734d53594221c},
			{"matrices", (*trial).matrices, 0x1fe46e81c8a1786a},
			{"lists", (*trial).lists, 0x7ac505fdd6d26fc5},
			{"bells", (*trial).bells, 0x59e43477b2e3de5c},
			{"doubles", (*trial).doubles, 0x2c722c363a4308b6},
			{"edges", (*trial).edges, 0xc666f527c2ff683},
		} {
			x := &trial{rng.New(11), fnv.New64a()}
			with(k, func() { c.run(x) })
			if got := x.digest.Sum64(); got != c.want {
				t.Errorf("%s: the digest with %v is %#x, want %#x", c.name, k, got, c.want)
			}
		}
	}
	if len(supported()) == 1 {
		t.Skip("no assembly in this build, or on this processor")
	}
}

// trial feeds routines and digests their results. It adds no floats in Go,
// which would fuse some of the additions on arm64.
type trial struct {
	src    rng.Source
	digest hash.Hash64
}

// fill sets each number to a random one within ±reach.
func (x *trial) fill(numbers []float32, reach float32) {
	for i := range numbers {
		numbers[i] = float32(int32(x.src.Uint64())) * 0x1p-31 * reach
	}
}

func (x *trial) vectors(n int, reach float32) []Vector {
	v := make([]Vector, n)
	for i := range v {
		x.fill(v[i][:], reach)
	}
	return v
}

func (x *trial) factor(dim int) *Factor {
	f := new(Factor)
	f.Reset(dim)
	for i := range dim {
		x.fill(f.Row(i), 1/sqrt(float32(dim)))
		f.Row(i)[i] = 0.7
	}
	return f
}

func (x *trial) count(n uint64) { x.digest.Write(binary.LittleEndian.AppendUint64(nil, n)) }

func (x *trial) record(numbers []float32) {
	for _, v := range numbers {
		if math.IsNaN(float64(v)) { // its sign and payload are the processor's choice
			x.count(math.MaxUint64)
		} else {
			x.count(uint64(math.Float32bits(v)))
		}
	}
}

// sampler runs propose, orthonormalize, complete and condition.
func (x *trial) sampler() {
	s, links := new(Sampler), new(Links)
	for _, dim := range dims {
		f := x.factor(dim)
		links.Reset(dim)
		for i := range dim {
			row, root := links.Row(i)
			x.fill(row, 0.4)
			row[i], *root = 0, 1.3
		}
		for _, want := range []int{1, 5, 16, 17, MaxDraws} {
			x.fill(s.Gaps(dim+1), 0.6)
			accepted, proposals := s.Draw(f, x.src.Intn(dim+1), want%2 == 0, x.src.Uint64(), want, 1000)
			x.count(uint64(accepted))
			x.count(uint64(proposals))
			for k := range dim {
				x.record(s.Kept(k)[:accepted])
			}
			x.fill(s.Gaps(dim+1), 2)
			first, second := s.Condition(links, accepted)
			x.record(first)
			x.record(second)
		}
	}
}

// buffer runs refill and wins.
func (x *trial) buffer() {
	s := new(buffer)
	refill(s, x.factor(bufferDim), x.src.Uint64(), bufferRounds)
	for k := range bufferDim {
		x.record(s.normals[k][:])
		x.record(s.errors[k+1][:])
	}
	for s.next = range bufferRounds * roundSize {
		chosen := s.next % len(s.gap)
		x.fill(s.gap[:], 1)
		s.gap[chosen] = Never
		x.count(wins(s, chosen))
	}
}

// matrices runs addOuter and solve.
func (x *trial) matrices() {
	for _, dim := range dims {
		b := new(Batch)
		b.Reset(x.factor(dim))
		b.count = 1 + x.src.Intn(batchDraws)
		for r := range b.count {
			x.fill(b.draws[r][:dim], 2)
		}
		for i, row := range b.FactorScore()[:dim] {
			x.record(row[:i+1])
		}
	}
}

// lists runs combine, fillStrip, densities and dots.
func (x *trial) lists() {
	const terms = 5
	for rows := 1; rows < 20; rows++ {
		var w Vector
		a, strip, scalars := make([]Vector, terms), make([]Vector, 2+rows), make([]float32, (2+rows)*terms)
		x.fill(scalars, 1)
		Combine(a, scalars, x.vectors(3, 2))
		top := FillStrip(&w, strip, scalars[:2*rows], -7.3, 0.9)
		x.record(w[:])
		x.record([]float32{top, Densities(&w, top)})
		x.record(w[:])
		Dots(scalars, a, strip, &w)
		x.record(scalars)
	}
}

// bells runs addBells.
func (x *trial) bells() {
	for n := range 20 {
		var sum Vector
		var at Point
		x.fill(at[:], 5)
		AddBells(&sum, randomBells(n, func(n int) []Vector { return x.vectors(n, 1) }), &at)
		x.record(sum[:])
	}
}

// doubles runs mix and addOuters.
func (x *trial) doubles() {
	const terms = 3
	numbers := func(n int) []float64 {
		list := make([]float64, n)
		for i := range list {
			list[i] = float64(int64(x.src.Uint64())) * 0x1p-63
		}
		return list
	}
	for n := range 50 {
		dst, lower, rows := numbers(n), numbers(n*n), numbers(terms*n)
		Mix(dst, dst, numbers(terms), rows)
		AddOuters(lower, n, 0.3, rows)
		for _, v := range append(dst, lower...) {
			x.count(math.Float64bits(v))
		}
	}
}

// edges runs logCDFVectors over its range. It also gives it, densities and wins
// the values on which the processors' own minimum and maximum differ.
func (x *trial) edges() {
	inf, nan := float32(math.Inf(1)), float32(math.NaN())
	odd := Vector{0, math.Float32frombits(1 << 31), inf, -inf, nan, -nan, 1e-40, -1e-40, math.MaxFloat32, Never, densityLimit, -densityLimit, ratioLimit, -ratioLimit, -1e19, leastExponent}
	for _, a := range append(append(x.vectors(200, 15), x.vectors(20, 1e7)...), odd) {
		var logCDF, mills Vector
		LogCDF(logCDF[:], mills[:], a[:])
		x.record(logCDF[:])
		x.record(mills[:])
	}
	v := Vector{nan, -nan, -inf, Never, leastExponent, -1e-40}
	Densities(&v, 0)
	x.record(v[:])

	s := new(buffer)
	for range 200 {
		for j := range s.gap {
			s.gap[j] = odd[x.src.Intn(lanes)]
			for lane := range window {
				s.errors[j][lane] = odd[x.src.Intn(lanes)]
			}
		}
		x.count(wins(s, x.src.Intn(len(s.gap))))
	}
}
