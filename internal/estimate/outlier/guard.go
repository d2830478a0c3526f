// Package outlier keeps absurd values, such as a timestamp in a price field, from
// the estimate. It judges a magnitude beside the value's usual one and beside
// the largest accepted so far, so a variable may grow without limit if it grows
// gradually.
package outlier

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// Guard has an entry in each slice for each of an event's values, and one more
// for a measured outcome. Unlabelled offers share one row's entries, and are judged
// by the largest. A value that is no variable's has no usual size, so it is never judged.
type Guard struct {
	// Usual is a high percentile of the magnitudes that are not 0, or 0 if unknown.
	Usual []float64
	// Peak is the largest magnitude accepted.
	Peak []float64
}

// Verdict says how far an event lies from the others.
type Verdict int

// The verdicts, from best to worst.
const (
	Ordinary Verdict = iota
	// Suspect is large enough to be rejected if it would also dominate the estimate.
	Suspect
	Absurd
)

// Finding is the verdict on an event, and the place of the value that earned it.
type Finding struct {
	Verdict Verdict
	Index   int
}

// New returns a guard that finds every event of m ordinary.
func New(m *model.Model) Guard {
	n := cmp.Or(family.Of(m).Design.Stride, len(m.NewEvent().Values))
	if family.Of(m).Measured {
		n++
	}
	return Guard{make([]float64, n), make([]float64, n)}
}

// Clone returns a copy.
func (g Guard) Clone() Guard { return Guard{slices.Clone(g.Usual), slices.Clone(g.Peak)} }

// placeOf returns the place in e.Values that entry i judges, or their length for the outcome.
func (g Guard) placeOf(e *model.Event, i int) int {
	for k := i + len(g.Peak); k < len(e.Values); k += len(g.Peak) {
		if math.Abs(e.Values[k]) > math.Abs(e.Values[i]) {
			i = k
		}
	}
	return i
}

// valuesOf yields each event's index, with the value that each entry judges. A pilot outgrows
// the processor's caches, so it is read an event at a time, and never an entry at a time.
func (g Guard) valuesOf(events []model.Event) iter.Seq2[int, []float64] {
	return func(yield func(int, []float64) bool) {
		gathered := make([]float64, len(g.Peak))
		for k := range events {
			values := events[k].Values
			if len(values) != len(gathered) {
				for i := range gathered {
					gathered[i] = g.valueAt(&events[k], i)
				}
				values = gathered
			}
			if !yield(k, values) {
				return
			}
		}
	}
}

func (g Guard) valueAt(e *model.Event, i int) float64 {
	if i < len(e.Values) {
		return e.Values[g.placeOf(e, i)]
	}
	return e.Outcome[0]
}

func verdictOn(x, usual, peak float64) Verdict {
	switch {
	case usual == 0 || x <= max(suspectUsual*usual, suspectPeak*peak):
		return Ordinary
	case x <= max(absurdUsual*usual, absurdPeak*peak):
		return Suspect
	}
	return Absurd
}

// Judge returns the worst finding on e, and whether it sets a new peak.
func (g Guard) Judge(e *model.Event) (worst Finding, record bool) {
	judge := func(entry, place int, x float64) {
		record = true
		if v := verdictOn(x, g.Usual[entry], g.Peak[entry]); v > worst.Verdict {
			worst = Finding{v, place}
		}
	}
	// Every event comes this way, so the values are read in their order, and not through valueAt.
	n := len(g.Peak)
	for from := 0; from < len(e.Values); from += n {
		for i, x := range e.Values[from:min(from+n, len(e.Values))] {
			if x = math.Abs(x); x > g.Peak[i] {
				judge(i, from+i, x)
			}
		}
	}
	if i := len(e.Values); i < n && math.Abs(e.Outcome[0]) > g.Peak[i] {
		judge(i, i, math.Abs(e.Outcome[0]))
	}
	return worst, record
}

// Admit notes an event that was used.
func (g Guard) Admit(e *model.Event) {
	for i, peak := range g.Peak {
		if x := math.Abs(g.valueAt(e, i)); x > peak { // which NaN, a missing field, is not
			g.Peak[i] = x
		}
	}
}

// Screen learns the usual magnitudes from events, and returns its finding on each.
func (g Guard) Screen(m *model.Model, events []model.Event) []Finding {
	for i, usual := range g.Usual {
		if usual == 0 {
			g.Peak[i] = 0
		}
	}
	g.learn(m, events)
	large := make([][]int, len(g.Usual))
	for k, values := range g.valuesOf(events) {
		for i, x := range values {
			if x = math.Abs(x); x > suspectUsual*g.Usual[i] {
				large[i] = append(large[i], k)
			} else if x > g.Peak[i] {
				g.Peak[i] = x
			}
		}
	}
	findings := make([]Finding, len(events))
	for i, usual := range g.Usual {
		magnitude := func(k int) float64 { return math.Abs(g.valueAt(&events[k], i)) }
		// Upward from the usual values, the first wide gap starts the suspects.
		slices.SortFunc(large[i], func(a, b int) int { return cmp.Compare(magnitude(a), magnitude(b)) })
		peak, ordinaryPeak := g.Peak[i], g.Peak[i]
		for _, k := range large[i] {
			x := magnitude(k)
			v := Absurd
			if verdictOn(x, usual, peak) != Absurd {
				v, peak = min(verdictOn(x, usual, ordinaryPeak), Suspect), max(peak, x)
			}
			if v == Ordinary {
				ordinaryPeak = peak
			}
			if v > findings[k].Verdict {
				findings[k] = Finding{v, g.placeOf(&events[k], i)}
			}
		}
		g.Peak[i] = ordinaryPeak
	}
	return findings
}

// Glance learns from the first FirstLook events, leniently.
func (g Guard) Glance(m *model.Model, events []model.Event) {
	g.learn(m, events)
	floats.Scale(leniency, g.Usual)
}

// sample returns up to sampledValues of each entry's magnitudes that are not 0, evenly spaced.
func (g Guard) sample(events []model.Event) [][]float64 {
	counts := make([]int, len(g.Usual))
	for _, values := range g.valuesOf(events) {
		for i, x := range values {
			if x != 0 {
				counts[i]++
			}
		}
	}
	samples, seen, next := make([][]float64, len(counts)), make([]int, len(counts)), make([]int, len(counts))
	for _, values := range g.valuesOf(events) {
		for i, x := range values {
			if x == 0 {
				continue
			}
			if seen[i]++; seen[i] > next[i] {
				samples[i] = append(samples[i], math.Abs(x))
				next[i] = len(samples[i]) * counts[i] / min(counts[i], sampledValues)
			}
		}
	}
	return samples
}

// learn raises Usual to what events show. The rows of a variable vouch for one
// another, as one of them may seldom be other than 0.
func (g Guard) learn(m *model.Model, events []model.Event) {
	samples := g.sample(events)
	group := func(first, rows int) {
		pooled := usualOf(slices.Concat(samples[first : first+rows]...))
		for i := first; i < first+rows; i++ {
			if g.Usual[i] = max(g.Usual[i], pooled); len(samples[i]) >= fewestValues {
				g.Usual[i] = max(g.Usual[i], usualOf(samples[i]))
			}
		}
	}
	for _, v := range m.Variables() {
		rows := 1
		if v.PerRow {
			rows = max(1, len(m.Rows()))
		}
		for c := range v.Columns() {
			group(v.Index(c, 0), rows)
		}
	}
	if family.Of(m).Measured {
		group(len(g.Usual)-1, 1)
	}
}

func usualOf(magnitudes []float64) float64 {
	n := len(magnitudes)
	if n == 0 {
		return 0
	}
	slices.Sort(magnitudes)
	if n < fewestValues {
		return magnitudes[(n-1)/2]
	}
	return magnitudes[(n-1)*usualPercentile/100]
}

// Rejection describes a finding on e.
func (g Guard) Rejection(m *model.Model, e *model.Event, f Finding) *model.Rejection {
	name, x := m.Spec().Outcome, e.Outcome[0]
	if f.Index < len(e.Values) {
		name, x = m.ValueName(f.Index), e.Values[f.Index]
	}
	return &model.Rejection{Reason: model.Outlier, Message: fmt.Sprintf(
		"%q is %g, where its size is usually under %.3g; check its units at the source, or send its logarithm if such values are real",
		name, x, g.Usual[f.Index%len(g.Usual)])}
}
