// Package rejects holds what the service and the commands that read files share
// in accounting for rejected events.
package rejects

import (
	"fmt"
	"strings"

	"github.com/sauss-stream/sauss-stream/internal/output/display"
	"github.com/sauss-stream/sauss-stream/model"
)

// The first OpeningEvents are explained if openingShare of them are rejected.
const (
	OpeningEvents = 100
	openingShare  = 0.9
)

// Opening notices an input whose first events are nearly all rejected. The zero value is ready.
type Opening struct {
	faults   []fault // one for each reason
	rejected int64
	over     bool
}

type fault struct {
	reason      model.Reason
	count       int64
	explanation string
}

// Add counts a rejection. It calls explain for the first of each reason.
func (o *Opening) Add(reason model.Reason, explain func() string) {
	if o.over {
		return
	}
	o.rejected++
	for i := range o.faults {
		if o.faults[i].reason == reason {
			o.faults[i].count++
			return
		}
	}
	o.faults = append(o.faults, fault{reason, 1, explain()})
}

// Judge explains the commonest fault if nearly all the events read from source
// were rejected, and otherwise returns "". Once it has explained, or has been
// told of OpeningEvents, the opening is over and it always returns "".
func (o *Opening) Judge(read int64, source string) string {
	if o.over {
		return ""
	}
	if o.rejected == 0 || float64(o.rejected) < openingShare*float64(read) {
		o.over = read >= OpeningEvents
		return ""
	}
	o.over = true
	commonest := o.faults[0]
	for _, f := range o.faults {
		if f.count > commonest.count {
			commonest = f
		}
	}
	return fmt.Sprintf("%s of the first %s rejected, most often as %s. The model file may not match %s.\n%s",
		display.Count(o.rejected), display.Counted(max(read, o.rejected), "event"), commonest.reason, source, strings.TrimRight(commonest.explanation, "\n"))
}
