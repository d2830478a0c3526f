package infer

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
	"github.com/sauss-stream/sauss-stream/model"
)

// Since returns each parameter, and then each of the others, less its value at an
// estimate from earlier events. A person who is in both moves them alike, and so cancels.
func (e *Estimate) Since(before *Estimate, others []model.Quantity) []Value {
	// A change in a standard deviation is a test of it, and takes the same slope.
	names, f, earlierF := e.namesWith(others), e.natural(others, chord), before.natural(others, chord)
	now, then := e.identified(f, len(names)), before.identified(earlierF, len(names))
	ours, theirs := e.variancesOf(f, now), before.variancesOf(earlierF, then)
	shared := make([]float64, len(names))
	if e.Persons != nil && before.Persons != nil {
		var earlier [persons.Buckets][]float64
		for bucket, score := range before.Persons.Scores() {
			earlier[bucket] = before.slope(earlierF, then, before.inverse.Times(score))
		}
		for bucket, score := range e.Persons.Scores() {
			if moved := earlier[bucket]; moved != nil {
				floats.Mul(moved, e.slope(f, now, e.inverse.Times(score)))
				floats.Add(shared, moved)
			}
		}
	}
	// The interval is that of the estimate with the fewer persons.
	fewer := e
	if before.Spread.Freedom < e.Spread.Freedom {
		fewer = before
	}
	values := make([]Value, len(names))
	for i, name := range names {
		v := &values[i]
		if *v = Unknown(name); !sym.Finite(now[i] - then[i]) {
			continue
		}
		m := fewer.marginOf(variances{byPerson: max(0, ours[i].byPerson+theirs[i].byPerson-2*shared[i])}, nil)
		v.Estimate, v.SE = now[i]-then[i], m.se
		v.Lower, v.Upper = v.Around(m.radius)
	}
	return values
}
