package kafka

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// A request that gets no answer for hedgeAfter is also sent to another broker,
// up to hedges in all, so that a frozen one delays it by no more than that.
const hedgeAfter, hedges = 500 * time.Millisecond, 3

// askAny returns the first answer of any broker. kgo sends each request to the next in turn.
func askAny[R kmsg.Response](ctx context.Context, c *Client, request func() kmsg.Request) (R, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout+answerTimeout)
	defer cancel()
	type answer struct {
		response kmsg.Response
		err      error
	}
	answers := make(chan answer, hedges)
	next := time.After(0)
	for asked, failed := 0, 0; ; {
		select {
		case <-next:
			go func() {
				response, err := c.kgo.Request(ctx, request())
				answers <- answer{response, err}
			}()
			if asked++; asked < hedges {
				next = time.After(hedgeAfter)
			}
		case a := <-answers:
			if failed++; a.err == nil || failed == asked {
				response, _ := a.response.(R)
				return response, a.err
			}
		}
	}
}

// askNode sends a request to one broker, once.
func askNode[R kmsg.Response](ctx context.Context, c *Client, node int32, request kmsg.Request) (response R, err error) {
	if node < 0 {
		return response, kerr.LeaderNotAvailable
	}
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	answer, err := c.kgo.Broker(int(node)).Request(ctx, request)
	if errors.Is(err, context.DeadlineExceeded) {
		return response, fmt.Errorf("broker %d does not answer", node)
	}
	if err != nil {
		return response, err
	}
	return answer.(R), nil
}

func errIf(condition bool, err error) error {
	if condition {
		return err
	}
	return nil
}

func inPartition(partition int32, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("partition %d: %w", partition, err)
}
