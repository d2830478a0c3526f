package draft

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/sauss-stream/sauss-stream/internal/input/fields"
	"github.com/sauss-stream/sauss-stream/internal/input/message"
	"github.com/sauss-stream/sauss-stream/internal/input/source"
	"github.com/sauss-stream/sauss-stream/internal/input/table"
	"github.com/sauss-stream/sauss-stream/model"
)

// trial is what came of reading the sample under a draft, as fit would.
type trial struct {
	events, rejected int
	// fault is the first rejection's message, or why nothing could be read.
	fault string
}

// passes allows for one bad event in twenty, and for the case that the sample's end cuts in two.
func (t trial) passes() bool { return t.events > 0 && 20*(t.rejected-1) <= t.events }

func (t *trial) count(r *model.Rejection) {
	switch {
	case r == nil:
		t.events++
	case r.Reason != model.Skipped:
		t.rejected, t.fault = t.rejected+1, cmp.Or(t.fault, r.Message)
	}
}

// try reads the sample under a model file.
func (s *sample) try(file string) (t trial) {
	m, err := model.Parse([]byte(file), "draft")
	if err != nil {
		return trial{fault: "it is not yet a valid model: " + err.Error()}
	}
	b, e := fields.NewBuilder(m, true, ""), m.NewEvent()
	if !s.isTable {
		decoder := message.NewDecoder(b)
		for _, data := range s.messages {
			t.count(decoder.Decode(data, &e))
		}
		return t
	}
	in, _, err := source.Open(bytes.NewReader(s.text), true, nil)
	if err == nil {
		defer in.Close()
		in.Origin = s.origin
		err = table.NewEvents(b, true, func(item *table.Item) {
			if item.Rejection == nil {
				item.Rejection = b.Finish(&e)
			}
			t.count(item.Rejection)
		}).Read(in)
	}
	if err != nil {
		first, _, _ := bytes.Cut([]byte(err.Error()), []byte("\n"))
		return trial{fault: string(first)}
	}
	return t
}

// report notes the trial in the draft, and makes a task of any event that was lost.
func (g *guess) report(t trial, s *sample) {
	if t.events > 0 {
		g.tried = fmt.Sprintf(" Read so, the sample has %d events.", t.events)
	}
	switch {
	case t.events == 0:
		g.check("the draft reads no event of the sample: %s", printable(t.fault))
	case t.rejected > 1 || t.rejected == 1 && !s.partial:
		g.check("the draft rejects %d of the sample's %d events, the first because %s", t.rejected, t.rejected+t.events, printable(t.fault))
	}
}

// printable makes a message, which quotes the data, safe in a comment and on a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, text)
}
