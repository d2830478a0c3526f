package fields

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/nearest"
)

// Want is a field or column that the model needs.
type Want struct {
	// Names holds one name, or those of all a variable's rows.
	Names []string
	// Or, if not empty, is a field that would do in place of Names.
	Or    string
	Found bool
}

// Wants lists the fields of a message or a wide table, given the rows of each
// input that were found. Arrays is true where a field could hold one.
func (b *Builder) Wants(found func(*Input) uint64, arrays bool) []Want {
	var wants []Want
	if b.Unlabelled {
		wants = append(wants, Want{Names: []string{b.RowsField()}, Found: b.count > 0})
	}
	// The outcome reads best first.
	for _, in := range slices.Concat(b.Inputs[len(b.variables):], b.variables) {
		if in.Need == 0 || in.defaults != nil {
			continue
		}
		have := found(in) & in.Need
		if in.Mapped[bits.TrailingZeros64(in.Need)] != "" || have != 0 && have != in.Need {
			for r := range Bits(in.Need) {
				wants = append(wants, Want{Names: []string{in.flat[r]}, Found: have>>r&1 == 1})
			}
			continue
		}
		w := Want{Found: have != 0}
		for r := range Bits(in.Need) {
			w.Names = append(w.Names, in.flat[r])
		}
		if in.PerRow && !b.Unlabelled && (arrays || b.takesOneValue(in)) {
			w.Or = in.Name
		}
		wants = append(wants, w)
	}
	return wants
}

// Seen returns the rows of an input that the event in hand has mentioned.
func (b *Builder) Seen(in *Input) uint64 {
	seen := in.seen
	for _, f := range b.faults {
		if f.cell.In == in && f.problem < single {
			seen |= 1 << f.cell.Row
		} else if f.cell.In == in && f.problem != single {
			seen = b.all
		}
	}
	if in == b.Availability && b.listed || in == b.Outcome && b.HasChoice() {
		return b.all
	}
	if in.PerRow && seen != 0 {
		seen |= b.absent()
	}
	return seen
}

// Missing counts the wants that were not found.
func Missing(wants []Want) (n int) {
	for _, w := range wants {
		n += bit(!w.Found)
	}
	return n
}

// Compare sets the wanted names beside those found, which are "fields" or
// "columns", in lines that each end with a line feed.
func Compare(wants []Want, found []string, noun string) string {
	const mostLines, mostNames = 40, 60
	used := map[string]bool{}
	for _, w := range wants {
		for _, name := range append(slices.Clip(w.Names), w.Or) {
			used[LooseName(name)] = used[LooseName(name)] || w.Found
		}
	}
	spare := slices.DeleteFunc(slices.Clone(found[:min(len(found), 1000)]), func(name string) bool { return used[LooseName(name)] })
	if len(wants) > mostLines {
		wants = slices.DeleteFunc(slices.Clone(wants), func(w Want) bool { return w.Found })
	}
	lines, width := [][2]string{{"wanted by the model", "in the data"}}, 0
	for _, w := range wants[:min(len(wants), mostLines)] {
		lines = append(lines, [2]string{w.label(), w.state(spare)})
	}
	for _, line := range lines {
		width = max(width, min(len([]rune(line[0])), 50))
	}
	var out strings.Builder
	for _, line := range lines {
		fmt.Fprintf(&out, "  %-*s  %s\n", width, line[0], line[1])
	}
	if len(wants) > mostLines {
		fmt.Fprintf(&out, "  and %d more that are missing\n", len(wants)-mostLines)
	}
	quoted := make([]string, min(len(found), mostNames))
	for i := range quoted {
		quoted[i] = Quote([]byte(found[i]))
	}
	if len(found) > mostNames {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(found)-mostNames))
	} else if len(found) == 0 {
		quoted = []string{"none"}
	}
	fmt.Fprintf(&out, "  %s found: %s\n", noun, strings.Join(quoted, ", "))
	if Missing(wants) > 0 {
		fmt.Fprintf(&out, "Rename the %s, or give their names in the model file; `sauss-stream init FILE` drafts one from the data.\n", noun)
	}
	return out.String()
}

func (w Want) label() string {
	label := w.Names[0]
	if n := len(w.Names); n > 2 {
		label += " ... " + w.Names[n-1]
	} else if n == 2 {
		label += ", " + w.Names[1]
	}
	if w.Or != "" {
		return w.Or + " (or " + label + ")"
	}
	return label
}

func (w Want) state(spare []string) string {
	if w.Found {
		return "found"
	}
	for _, name := range []string{w.Or, w.Names[0]} {
		// Short names are all a few edits apart, so a hint must also start or end alike.
		alike := slices.DeleteFunc(slices.Clone(spare), func(other string) bool {
			a, b := LooseName(name), LooseName(other)
			return a == "" || b == "" || a[0] != b[0] && !strings.HasSuffix(a, b[1:]) && !strings.HasSuffix(b, a[1:])
		})
		if near, ok := nearest.Name(name, alike); ok && near == name {
			return "missing; the field of that name does not fit"
		} else if ok {
			return "missing; is it " + Quote([]byte(near)) + "?"
		}
	}
	return "missing"
}
