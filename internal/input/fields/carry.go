package fields

import (
	"slices"

	"github.com/sauss-stream/sauss-stream/internal/input/textenc"
)

// Carry names a field that the model need not read, and whose text is wanted with each event.
type Carry struct {
	Name string
	// Optional is true if a table may lack the column.
	Optional bool
}

func (b *Builder) addCarried(c Carry) {
	in := b.add(c.Name, Text, len(b.rows) > 0, nil)
	if in.texts = make([]string, len(in.values)); c.Optional {
		in.Need = 0
	}
	b.carried = append(b.carried, in)
}

// carry keeps a carried field's text.
func (in *Input) carry(row int, text []byte) {
	in.seen |= 1 << row
	in.texts[row] = string(textenc.AppendUTF8(nil, textenc.Trim(text)))
}

// Carried returns each carried field's texts in the event in hand: one if all its
// rows agree, and otherwise one for each row of the event.
func (b *Builder) Carried() [][]string {
	all := make([][]string, len(b.carried))
	for i, in := range b.carried {
		var texts, sent []string
		if b.Unlabelled {
			sent = in.texts[1:]
			texts = append(make([]string, b.plan.Outside+1), sent...)
		} else {
			texts = make([]string, len(in.texts))
			for r := range Bits(in.given()) {
				texts[r], sent = in.texts[r], append(sent, in.texts[r])
			}
		}
		if all[i] = texts; len(sent) == 0 {
			all[i] = []string{""}
		} else if !slices.ContainsFunc(sent, func(text string) bool { return text != sent[0] }) {
			all[i] = []string{sent[0]}
		}
	}
	return all
}
