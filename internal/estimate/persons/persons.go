// Package persons adds up scores by person, in constant memory and with no id.
//
// Persons are hashed into buckets. Merging independent persons at random leaves
// their clustered variance unbiased, and the sums of stages, shards and panes
// add up bucket by bucket, however the events were divided among them.
package persons

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/numeric/rng"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

const (
	// Buckets leaves a clustered standard error within about 2% of the exact one.
	// Saved states depend on it.
	Buckets = 1024
	// Groups is the number of coarser buckets that count who bears on each
	// parameter. They need only tell a handful of persons from many.
	Groups = 64
)

// Blurred returns the number, other than 0, that stands for all the persons in
// one's bucket. A stranger stays 0.
func Blurred(person uint64) uint64 {
	if person == 0 {
		return 0
	}
	return Buckets + person%Buckets
}

// Bucket returns a person's bucket. A stranger gets one at random, by the event's key.
func Bucket(person, key uint64) int {
	if person == 0 {
		person = rng.Key(key, 0)
	}
	return int(person % Buckets)
}

// Sums holds the scores of some events by bucket.
type Sums struct {
	// Used lists the buckets that have events. Rows holds for each of them its
	// events, and then their total score.
	Used []int
	Rows []float64
	// Bearing counts, for each group and then each parameter, the scores that were not 0.
	Bearing []float64

	size  int
	place [Buckets]int16 // in Used, plus 1
}

// New returns the sums of no scores of the given size.
func New(size int) *Sums { return &Sums{size: size, Bearing: make([]float64, Groups*size)} }

// Restore returns the sums with these fields, or nil if they do not fit together.
func Restore(size int, used []int, rows, bearing []float64) *Sums {
	s := &Sums{Used: used, Rows: rows, Bearing: bearing, size: size}
	for i, bucket := range used {
		if bucket < 0 || bucket >= Buckets || s.place[bucket] != 0 {
			return nil
		}
		s.place[bucket] = int16(i + 1)
	}
	if len(rows) != len(used)*(1+size) || len(bearing) != Groups*size {
		return nil
	}
	return s
}

// Clone returns a copy, or nil for nil.
func (s *Sums) Clone() *Sums {
	if s == nil {
		return nil
	}
	c := *s
	c.Used, c.Rows, c.Bearing = slices.Clone(s.Used), slices.Clone(s.Rows), slices.Clone(s.Bearing)
	return &c
}

func (s *Sums) row(bucket int) []float64 {
	if s.place[bucket] == 0 {
		s.Used, s.Rows = append(s.Used, bucket), append(s.Rows, make([]float64, 1+s.size)...)
		s.place[bucket] = int16(len(s.Used))
	}
	return s.Rows[int(s.place[bucket]-1)*(1+s.size):][:1+s.size]
}

// Add adds one event, whose score is weight times g.
func (s *Sums) Add(bucket int, weight float64, g []float64) {
	row, bearing := s.row(bucket), s.Bearing[bucket%Groups*s.size:][:len(g)]
	row[0]++
	row = row[1:][:len(g)]
	for i, x := range g {
		if x != 0 {
			row[i] += weight * x
			bearing[i]++
		}
	}
}

// Merge adds other's events. If total is not nil, their scores are first moved
// to another θ, at which that is their sum: each event takes an equal share of the change.
func (s *Sums) Merge(other *Sums, total []float64) {
	shift := make([]float64, 1+s.size)
	if sum := other.total(); total != nil && sum[0] > 0 {
		floats.Scale(1/sum[0], floats.SubTo(shift[1:], total, sum[1:]))
	}
	for i, bucket := range other.Used {
		from, to := other.Rows[i*(1+s.size):][:1+s.size], s.row(bucket)
		floats.Add(to, from)
		floats.AddScaled(to, from[0], shift)
	}
	floats.Add(s.Bearing, other.Bearing)
}

// total is the sum of the rows.
func (s *Sums) total() []float64 {
	sum := make([]float64, 1+s.size)
	for row := range slices.Chunk(s.Rows, 1+s.size) {
		floats.Add(sum, row)
	}
	return sum
}

// Scores yields each used bucket with its total score at the θ where all of them add up to 0. The slice is reused.
func (s *Sums) Scores() iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		sum, score := s.total(), make([]float64, s.size)
		for i, bucket := range s.Used {
			row := s.Rows[i*(1+s.size):][:1+s.size]
			if !yield(bucket, floats.AddScaledTo(score, row[1:], -row[0]/sum[0], sum[1:])) {
				return
			}
		}
	}
}

// AddVariance adds the total score's clustered variance to m's lower triangle.
func (s *Sums) AddVariance(m sym.Matrix) {
	for _, score := range s.Scores() {
		m.AddOuter(1, score)
	}
}

// Transform multiplies every score by m.
func (s *Sums) Transform(m sym.Matrix) {
	for row := range slices.Chunk(s.Rows, 1+s.size) {
		copy(row[1:], m.Times(row[1:]))
	}
}

// Spread says how the events are spread over the persons.
type Spread struct {
	// Equivalent is the number of equally active persons that they are worth, up to about Buckets.
	Equivalent float64
	// Freedom is the clustered variance's degrees of freedom: G−1 for G equal persons. It
	// counts them by the cubes of their shares, as the most active weigh even more in a variance.
	Freedom float64
	// Largest is the share of the most active.
	Largest float64
	// Bias is the factor by which the clustered variance is too small, because
	// each person draws the estimate toward their own tastes. For G equal persons
	// it is the usual G/(G−1). It is infinite for one.
	Bias float64
}

// Spread takes a person's variance to grow as the square of their events, which is the worst case.
func (s *Sums) Spread() Spread {
	var squares, cubes, largest float64
	events := s.total()[0]
	for row := range slices.Chunk(s.Rows, 1+s.size) {
		share := row[0] / events
		squares, cubes, largest = squares+share*share, cubes+share*share*share, max(largest, share)
	}
	return Spread{Equivalent: 1 / squares, Freedom: 1/math.Sqrt(cubes) - 1, Largest: largest, Bias: 1 / max(0, 1-2*cubes/squares+squares)}
}

// Behind is the number of equally active persons whose events bear on parameter
// i, up to about Groups. It is NaN if there are none.
func (s *Sums) Behind(i int) float64 {
	var sum, squares float64
	for counts := range slices.Chunk(s.Bearing, s.size) {
		sum, squares = sum+counts[i], squares+counts[i]*counts[i]
	}
	return sum * sum / squares
}
