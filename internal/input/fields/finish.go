package fields

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

func (in *Input) given() uint64 { return in.seen &^ in.null }

// absent returns the rows that are not on offer or not observed.
func (b *Builder) absent() uint64 {
	absent := b.withdrawn
	switch {
	case b.choice:
		if b.listed {
			absent |= b.all &^ b.offered
		}
		for r := range Bits(b.Availability.given()) {
			if b.Availability.values[r] == 0 {
				absent |= 1 << r
			}
		}
		return absent &^ b.outside
	case len(b.rows) == 0:
		return 0
	case b.Outcome != nil:
		return absent | b.all&^b.Outcome.given()
	}
	// With no outcome to mark it, a missing period is one that lacks a value.
	for _, in := range b.variables {
		if in.defaults == nil && in.PerRow {
			absent |= in.Need &^ in.given()
		}
	}
	return absent
}

// valueless returns the alternatives that missing_means_unavailable takes off offer.
// A value that was sent and cannot be read is not missing.
func (b *Builder) valueless() (rows uint64) {
	if !b.Spec.MissingMeansUnavailable {
		return 0
	}
	for _, in := range b.variables {
		if in.PerRow && (in.field == nil || in.field.Feeds) {
			for r := range Bits(in.Need &^ in.odd) {
				rows |= uint64(bit(math.IsNaN(in.at(r)))) << r
			}
		}
	}
	return rows
}

// outcomeRows returns the named alternatives that were chosen or ranked. They were
// on offer, so a value that they lack is a fault, and is reported as one.
func (b *Builder) outcomeRows() uint64 {
	switch in := b.Outcome; {
	case in == nil || !b.choice || in.given() == 0:
		return 0
	case in.PerRow:
		return in.given()
	default:
		return 1 << int(in.values[0])
	}
}

// lacking returns the rows in which an input has no value and needs one.
func (b *Builder) lacking(in *Input, absent uint64) uint64 {
	need := in.Need
	switch {
	case in == b.Availability:
		if b.listed {
			return 0
		}
		if need |= in.null; b.allFlags {
			need = b.all
		}
		need &^= b.outside
	case in == b.Outcome && b.Spec.Rank != "" && in.seen != 0: // an alternative need have no place
		return 0
	case in.defaults != nil:
		need &= in.seen
	}
	if !in.PerRow || absent == b.all && !b.choice {
		return need &^ in.given()
	}
	return need &^ in.given() &^ absent
}

// Complete reports whether the event has every value that it needs.
func (b *Builder) Complete() bool {
	if b.deferred != nil {
		return false
	}
	if b.Unlabelled {
		return b.count > 0 && !b.lacks && !slices.ContainsFunc(b.Inputs, func(in *Input) bool { return !in.PerRow && in != b.Outcome && in.seen == 0 })
	}
	absent := b.absent()
	for _, in := range b.Inputs {
		if in.Need&^in.given()|in.null != 0 || b.allFlags {
			if b.lacking(in, absent) != 0 {
				return false
			}
		}
	}
	return true
}

// Finish overwrites e with the event, or says why there is none.
func (b *Builder) Finish(e *model.Event) *model.Rejection {
	if b.plain && b.deferred == nil && b.isUsual() && len(e.Values) == len(b.values) && len(e.Outcome) == 1 {
		copy(e.Values, b.values)
		e.Outcome[0], e.Absent = b.Outcome.values[0], 0
		return b.conclude(e)
	}
	if b.plan != nil {
		return b.finishFormulas(e)
	}
	if b.deferred != nil {
		return b.deferred
	}
	absent := b.absent() | b.valueless()&^b.outcomeRows()
	if len(b.faults) > 0 {
		if r := b.firstFault(absent); r != nil {
			return r
		}
	}
	if r := b.firstLack(absent); r != nil {
		return r
	}
	if absent == b.all {
		return b.nothingPresent()
	}
	if len(e.Values) == len(b.values) && len(e.Outcome) > 0 { // else Check says what is wrong
		e.Absent = absent
		b.writeValues(e)
		if r := b.writeOutcome(e, b.all&^absent, b.chosenRow()); r != nil {
			return r
		}
	}
	return b.conclude(e)
}

// isUsual reports whether the event has just the values needed, and nothing on availability.
func (b *Builder) isUsual() bool {
	unusual := b.withdrawn | uint64(len(b.faults))
	for _, in := range b.Inputs {
		unusual |= in.seen ^ in.Need | in.null
	}
	return unusual == 0 && !b.listed && !b.allFlags && (!b.choice || b.Availability.Need == 0)
}

// writeContext writes who chose and when.
func (b *Builder) writeContext(e *model.Event) {
	e.Person, e.Time = 0, time.Time{}
	if in := b.Person; in != nil && in.given() != 0 {
		e.Person = uint64(in.values[0])
	}
	if in := b.Time; in != nil && in.given() != 0 {
		e.Time = time.UnixMilli(int64(in.values[0])).UTC()
	}
}

// conclude completes the event, and checks it.
func (b *Builder) conclude(e *model.Event) *model.Rejection {
	b.writeContext(e)
	if err := b.model.Check(e); err != nil {
		r, _ := errors.AsType[*model.Rejection](err)
		return r
	}
	return nil
}

func (b *Builder) writeValues(e *model.Event) {
	copy(e.Values, b.values)
	for _, in := range b.variables {
		if in.Kind == Number && e.Absent == 0 && in.defaults == nil {
			continue
		}
		v, absent := &in.variable, e.Absent
		if !in.PerRow {
			absent = 0
		}
		for r := range Bits(in.Need) {
			x := in.values[r]
			switch {
			case absent>>r&1 == 1:
				x = 0
			case in.seen>>r&1 == 0:
				x = in.defaults[r]
			}
			if in.Kind == Number {
				e.Values[v.Index(0, r)] = x
			} else if x > 0 {
				e.Values[v.Index(int(x)-1, r)] = 1
			}
		}
	}
}

// writeOutcome writes the outcome, or a possible one if none is read. listed has a
// bit for each named row that the data had, and chosen is from chosenRow.
func (b *Builder) writeOutcome(e *model.Event, listed uint64, chosen int) *model.Rejection {
	in, s := b.Outcome, &b.Spec
	switch {
	case in == nil:
		clear(e.Outcome)
		family.Of(b.model).GivePossible((*family.Event)(e))
	case s.Rank != "" && len(e.Outcome) == len(b.rows):
		for r := range in.values {
			in.values[r] = in.at(r)
		}
		if fault := family.Order(e.Outcome, in.values, listed, e.Absent, b.rows); fault != "" {
			e.Outcome[0] = family.Unranked
			return Reject(model.BadOutcome, "%q %s", in.Name, fault)
		}
	case b.choice:
		e.Outcome[0] = float64(chosen)
	case !in.PerRow:
		e.Outcome[0] = in.at(0)
	default:
		copy(e.Outcome, in.values)
		for r := range Bits(e.Absent & (1<<len(e.Outcome) - 1)) {
			e.Outcome[r] = 0
		}
	}
	return nil
}
