package service

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/recursion"
	streamkafka "github.com/sauss-stream/sauss-stream/stream/kafka"
)

func TestWhichConditionsLast(t *testing.T) {
	before := checkpoint.Conditions{eventsLost: {0: 30}, clockSkew: {0: 60}, "from_a_later_release": {0: 1}}
	got := withPresent(before, []streamkafka.Partition{
		{Number: 0, End: 5, Withheld: 9, WithheldFor: time.Second, SilentFor: 3 * time.Second},
		{Number: 1, End: 7, Withheld: 9, WithheldFor: time.Minute, Skew: -time.Hour, SilentFor: time.Minute},
	}, nil)
	if want := (checkpoint.Conditions{eventsLost: {0: 30}, openTransaction: {1: 7}, clockSkew: {1: -3600}, unreachable: {1: 7}}); !got.Equal(want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if told := warnings(before); len(told) != 2 || !strings.Contains(told[0].Message, "partition 0 runs 1m0s ahead") {
		t.Error(told)
	}
}

func TestTheManualListsEveryWarning(t *testing.T) {
	manual, err := os.ReadFile("../../docs/report.md")
	check(t, err)
	for _, code := range append(slices.Collect(maps.Keys(wording)), recursion.CodeSortedMerge) {
		if !strings.Contains(string(manual), "| `"+code+"` |") {
			t.Errorf("docs/report.md lacks %s", code)
		}
	}
}
