package sink

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// WriteJSON writes r as one line of JSON, in one call to w.
func WriteJSON(w io.Writer, r *recursion.Report) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(withoutNulls(r))
}

// withoutNulls returns a copy of r whose nil lists are empty, so that readers
// need not tell the two apart.
func withoutNulls(r *recursion.Report) *recursion.Report {
	c := *r
	c.Parameters, c.Derived, c.Tests, c.Warnings = orEmpty(c.Parameters), orEmpty(c.Derived), orEmpty(c.Tests), orEmpty(c.Warnings)
	c.Scenarios = nil
	for _, s := range r.Scenarios {
		s.Shares, s.Changes = orEmpty(s.Shares), orEmpty(s.Changes)
		c.Scenarios = append(c.Scenarios, s)
	}
	if o := r.Overall; o != nil {
		c.Overall = &recursion.Overall{Status: o.Status, Parameters: orEmpty(o.Parameters), Derived: orEmpty(o.Derived), Warnings: orEmpty(o.Warnings)}
	}
	if c.Offsets == nil {
		c.Offsets = map[string]int64{}
	}
	return &c
}

func orEmpty[T any](s []T) []T {
	if s == nil {
		return []T{}
	}
	return s
}

// packedReport hides the report's times, which msgpack would write as an extension.
type packedReport struct {
	Time             string        `json:"time"`
	Window           *packedWindow `json:"window,omitempty"`
	recursion.Report `json:",inline"`
}

type packedWindow struct {
	From             *string `json:"from"`
	To               *string `json:"to"`
	recursion.Window `json:",inline"`
}

// timeText is RFC 3339, or empty for nil.
func timeText(t *time.Time) string {
	if t == nil {
		return ""
	}
	return t.Format(time.RFC3339Nano)
}

func packWindow(w *recursion.Window) *packedWindow {
	if w == nil {
		return nil
	}
	packed := &packedWindow{Window: *w}
	if w.From != nil && w.To != nil {
		packed.From, packed.To = new(timeText(w.From)), new(timeText(w.To))
	}
	return packed
}

func (p *packedWindow) unpack() (*recursion.Window, error) {
	if p.From == nil || p.To == nil {
		return &p.Window, nil
	}
	from, errFrom := time.Parse(time.RFC3339Nano, *p.From)
	to, errTo := time.Parse(time.RFC3339Nano, *p.To)
	p.Window.From, p.Window.To = &from, &to
	return &p.Window, errors.Join(errFrom, errTo)
}

// WriteMsgpack writes r as one msgpack map with the fields of [WriteJSON].
// Times are RFC 3339 text there too.
func WriteMsgpack(w io.Writer, r *recursion.Report) error {
	var b bytes.Buffer
	encoder := msgpack.NewEncoder(&b)
	encoder.SetCustomStructTag("json")
	encoder.UseCompactInts(true)
	if err := encoder.Encode(packedReport{timeText(&r.Time), packWindow(r.Window), *withoutNulls(r)}); err != nil {
		return err
	}
	_, err := b.WriteTo(w)
	return err
}

// Decode returns the report that [WriteJSON] or [WriteMsgpack] wrote.
func Decode(data []byte) (*recursion.Report, error) {
	var r recursion.Report
	var err error
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		err = json.Unmarshal(data, &r)
	} else {
		r, err = unpack(data)
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("not a report: %w", err)
	case r.Schema < 1 || r.Status == "":
		return nil, errors.New("not a report: it has no schema or no status")
	case r.Schema > 1:
		return nil, fmt.Errorf("the report has schema %d, and this version reads schema 1; upgrade sauss-stream", r.Schema)
	}
	return &r, nil
}

func unpack(data []byte) (recursion.Report, error) {
	var packed packedReport
	if err := checkLengths(msgpack.NewDecoder(bytes.NewReader(data)), 0); err != nil {
		return packed.Report, err
	}
	decoder := msgpack.NewDecoder(bytes.NewReader(data))
	decoder.SetCustomStructTag("json")
	err := decoder.Decode(&packed)
	if err == nil {
		packed.Report.Time, err = time.Parse(time.RFC3339Nano, packed.Time)
	}
	if err == nil && packed.Window != nil {
		packed.Report.Window, err = packed.Window.unpack()
	}
	return packed.Report, err
}

// checkLengths walks one value. The decoder allocates whatever a header
// promises and nests without limit, so it only gets values that pass.
func checkLengths(d *msgpack.Decoder, depth int) error {
	const maxDepth = 16
	if depth > maxDepth {
		return errors.New("it is nested too deeply")
	}
	code, err := d.PeekCode()
	if err != nil {
		return err
	}
	var n int
	switch {
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		n, err = d.DecodeMapLen()
		n *= 2
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		n, err = d.DecodeArrayLen()
	default:
		return d.Skip()
	}
	for ; n > 0 && err == nil; n-- {
		err = checkLengths(d, depth+1)
	}
	return err
}
