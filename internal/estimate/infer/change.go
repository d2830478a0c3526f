package infer

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/estimate/persons"
	"github.com/sauss-stream/sauss-stream/internal/numeric/sym"
)

// Since returns each of f's quantities less its value at an estimate from other,
// earlier events. A person who is in both moves them alike, and so cancels.
func (e *Estimate) Since(before *Estimate, names []string, f Function) []Value {
	now, then := e.identified(f, len(names)), before.identified(f, len(names))
	ours, theirs := e.variancesOf(f, now), before.variancesOf(f, then)
	shared := make([]float64, len(names))
	if e.Persons != nil && before.Persons != nil {
		var earlier [persons.Buckets][]float64
		for bucket, score := range before.Persons.Scores() {
			earlier[bucket] = before.slope(f, then, before.inverse.Times(score))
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
