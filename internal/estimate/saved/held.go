package saved

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/family"
	"github.com/sauss-stream/sauss-stream/model"
)

// PackEvents writes each event's Absent, Outcome and Values as 8-byte words.
// An event of unlabelled offers, which has no Absent, has the number of its Values there.
func PackEvents(m *model.Model, events []model.Event) []byte {
	if len(events) == 0 {
		return nil
	}
	packed := make([]byte, 0, len(events)*packedLength(&events[0]))
	for _, e := range events {
		first := e.Absent
		if family.Of(m).Design.Unlabelled() {
			first = uint64(len(e.Values))
		}
		packed = binary.LittleEndian.AppendUint64(packed, first)
		for _, numbers := range [][]float64{e.Outcome, e.Values} {
			for _, x := range numbers {
				packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(x))
			}
		}
	}
	return packed
}

func packedLength(e *model.Event) int { return 8 * (1 + len(e.Outcome) + len(e.Values)) }

// UnpackEvents inverts PackEvents, and reports whether all the events are m's.
func UnpackEvents(m *model.Model, packed []byte) ([]model.Event, bool) {
	var events []model.Event
	rows := uint64(1)<<len(m.Rows()) - 1
	word := func() uint64 {
		x := binary.LittleEndian.Uint64(packed)
		packed = packed[8:]
		return x
	}
	for len(packed) > 0 {
		e := m.NewEvent()
		if family.Of(m).Design.Unlabelled() && len(packed) >= 8 {
			e.Values = make([]float64, min(binary.LittleEndian.Uint64(packed), uint64(len(packed))))
		}
		if len(packed) < packedLength(&e) {
			return nil, false
		}
		e.Absent = word() & rows // the first release held events with bits beyond the rows, which it ignored
		for _, numbers := range [][]float64{e.Outcome, e.Values} {
			for i := range numbers {
				numbers[i] = math.Float64frombits(word())
			}
		}
		if m.Check(&e) != nil {
			return nil, false
		}
		events = append(events, e)
	}
	return events, true
}

// PackContext writes each event's Person and then its Time, in milliseconds,
// as 8-byte words. It is empty if no event has either.
func PackContext(events []model.Event) (packed []byte) {
	if !slices.ContainsFunc(events, func(e model.Event) bool { return e.Person != 0 || !e.Time.IsZero() }) {
		return nil
	}
	for _, e := range events {
		packed = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(packed, e.Person), uint64(e.Time.UnixMilli()))
	}
	return packed
}

// UnpackContext inverts PackContext, and reports whether packed is for so many events.
func UnpackContext(events []model.Event, packed []byte) bool {
	const each = 16
	if len(packed) != each*len(events) {
		return len(packed) == 0
	}
	for i := range events {
		words := packed[each*i:]
		events[i].Person, events[i].Time = binary.LittleEndian.Uint64(words), time.UnixMilli(int64(binary.LittleEndian.Uint64(words[8:]))).UTC()
	}
	return true
}
