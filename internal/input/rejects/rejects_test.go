package rejects

import (
	"slices"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/model"
)

func TestOpeningExplainsTheCommonestFaultOnce(t *testing.T) {
	var o Opening
	for _, reason := range []model.Reason{model.Malformed, model.MissingField, model.MissingField} {
		o.Add(reason, func() string { return "about " + string(reason) })
	}
	if got := o.Judge(3, "the data"); !strings.HasPrefix(got, "3 of the first 3 events") || !strings.HasSuffix(got, "about missing_field") {
		t.Errorf("got %q", got)
	}
	if got := o.Judge(3, "the data"); got != "" {
		t.Errorf("the second time, got %q", got)
	}
}

func TestOpeningEnds(t *testing.T) {
	var o Opening
	o.Judge(OpeningEvents, "the data")
	for range 100 * OpeningEvents {
		o.Add(model.Malformed, func() string { return "late" })
	}
	if got := o.Judge(101*OpeningEvents, "the data"); got != "" {
		t.Errorf("got %q", got)
	}
}

func TestHeldFindsTheOrigins(t *testing.T) {
	var h Held[int]
	for line := 1; line <= 5; line++ {
		h.Keep(line)
	}
	for _, later := range []int{7, 3, 0} {
		h.Withdraw(later, &model.Rejection{})
	}
	var got []int
	err := h.Settle(0, func(line *int, _ *model.Rejection) error {
		if line == nil {
			line = new(0)
		}
		got = append(got, *line)
		return nil
	})
	if err != nil || !slices.Equal(got, []int{0, 2, 5}) || h.Wants(0) {
		t.Errorf("got %v, %v; still wanted: %v", got, err, h.Wants(0))
	}
}
