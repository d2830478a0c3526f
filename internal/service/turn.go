package service

import (
	"context"
)

// turn is a lock that goes to its waiters in order, and that a waiter can give up on.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

func (t turn) take(ctx context.Context) error {
	select {
	case t <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t turn) release() { <-t }

// replace puts v in a channel of capacity 1, in place of any value not yet
// taken. Only one goroutine may send.
func replace[T any](mailbox chan T, v T) {
	select {
	case <-mailbox:
	default:
	}
	mailbox <- v
}
