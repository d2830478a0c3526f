package service

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sauss-stream/sauss-stream/internal/checkpoint"
	"github.com/sauss-stream/sauss-stream/model"
)

func TestOnlyALongDroughtOfAKeyedOutcomeIsASortedMerge(t *testing.T) {
	m, err := model.Parse([]byte("alternatives: [car, bus, rail]\nchoice: mode\ngeneric: [cost]"), "m.yaml")
	check(t, err)
	const events, rail = 40_000, 2
	for name, c := range map[string]struct {
		from, to                int // rail is not chosen between these
		keyed, offered, flagged bool
	}{
		"at the start":             {0, 3000, true, true, true},
		"in the middle":            {20_000, 25_000, true, true, true},
		"still going on":           {30_000, events, true, true, true},
		"none":                     {0, 0, true, true, false},
		"short beside the stream":  {30_000, 31_500, true, true, false},
		"before rail was launched": {0, 20_000, true, false, false},
		"whatever the partition":   {20_000, 30_000, false, true, false},
	} {
		random, o, e := rand.New(rand.NewPCG(1, 2)), newOrder(checkpoint.Order{}), m.NewEvent()
		for i := range events {
			y, partition := random.IntN(3), random.IntN(3)
			if e.Absent = 0; i >= c.from && i < c.to {
				if y = random.IntN(2); !c.offered {
					e.Absent = 1 << rail
				}
			}
			if e.Outcome[0] = float64(y); c.keyed {
				partition = y
			}
			if o.add(int32(partition), &e); i%1000 == 0 {
				o = newOrder(o.saved()) // as at a restart
			}
		}
		w, found := sortedWarning(o.saved(), m)
		if found != c.flagged || found && !strings.Contains(w.Message, `"rail" comes from partition 2,`) {
			t.Errorf("a drought %s: %v", name, w)
		}
	}
}
