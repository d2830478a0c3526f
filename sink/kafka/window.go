package kafka

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/sauss-stream/sauss-stream/recursion"
)

// PublishWindow is Publish for a closed window. Its key is the model's name, a
// slash and the window's start: a time in RFC 3339, or the number of its first
// event. Compaction therefore keeps every window, and drops one that is repeated.
func (p *Publisher) PublishWindow(ctx context.Context, r *recursion.Report) error {
	switch w := r.Window; {
	case w != nil && w.FirstEvent > 0:
		return p.publish(ctx, r.Name+"/"+strconv.FormatInt(w.FirstEvent, 10), r)
	case w != nil && w.From != nil:
		return p.publish(ctx, r.Name+"/"+w.From.UTC().Format(time.RFC3339), r)
	}
	return errors.New("the report is not of a closed window; publish it with Publish")
}
