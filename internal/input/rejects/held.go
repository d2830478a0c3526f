package rejects

import (
	"errors"
	"slices"

	"github.com/sauss-stream/sauss-stream/model"
)

// Held keeps the origins of the events in an estimator's pilot, which may yet
// be rejected once the others show them to be absurd. The zero value is ready.
type Held[Origin any] struct {
	origins   []Origin
	withdrawn []withdrawal
}

type withdrawal struct {
	later int
	why   *model.Rejection
}

// Withdraw serves as the estimator's Options.Withdrawn.
func (h *Held[Origin]) Withdraw(later int, why *model.Rejection) {
	h.withdrawn = append(h.withdrawn, withdrawal{later, why})
}

// Wants reports whether Keep and Settle must follow an Add that succeeded, and
// that left the given number of events held.
func (h *Held[Origin]) Wants(held int) bool {
	return held > 0 || h.origins != nil || h.withdrawn != nil
}

// Keep notes the origin of the event that was last accepted.
func (h *Held[Origin]) Keep(o Origin) { h.origins = append(h.origins, o) }

// Settle passes on the withdrawals so far, and forgets the origins if no event
// is held any longer. The origin is nil for an event that came with a saved state.
func (h *Held[Origin]) Settle(held int, reject func(*Origin, *model.Rejection) error) (err error) {
	for _, w := range h.withdrawn {
		i := len(h.origins) - 1 - w.later
		if i < 0 {
			err = errors.Join(err, reject(nil, w.why))
			continue
		}
		err = errors.Join(err, reject(&h.origins[i], w.why))
		h.origins = slices.Delete(h.origins, i, i+1)
	}
	if h.withdrawn = nil; held == 0 {
		h.origins = nil
	}
	return err
}
