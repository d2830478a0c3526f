package registry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"golang.org/x/time/rate"

	"github.com/sauss-stream/sauss-stream/internal/backoff"
	"github.com/sauss-stream/sauss-stream/internal/input/setting"
)

// A schema is registered before its first event is written. So what the registry
// says after an event has arrived is final for that event, and one answer serves
// for all that have arrived by then. That is what keeps a flood of unknown ids
// from becoming one of requests, without a guess that could reject a good event.
const (
	// missBurst requests in a row may find nothing, and after that missRate a second.
	missBurst, missRate = 20, 20
	// missLasts is how long a miss also serves for later events of the same id.
	missLasts = time.Second
	// mostMisses are remembered.
	mostMisses = 1000
	// replicaLag is the time allowed for a new schema to reach the node that answers.
	replicaLag = 250 * time.Millisecond

	// A listing is followed by a rest of listRest times its length, and of at least listEvery.
	listRest, listEvery = 5, 200 * time.Millisecond
	// A registry that refuses a listing is asked for one again after listAgain.
	listAgain = time.Minute
	// A listing comes in pages of listPage schemas, and is given up beyond mostListed.
	listPage, mostListed = 1000, 100_000
)

var errUnknown = unusable{errors.New("is not in the registry; check that " + setting.RegistryURL + " is the one that the producer uses")}

// misses is what is known of the ids that have no usable schema.
type misses struct {
	pace *rate.Limiter
	byID map[uint32]miss

	listed             map[uint32]bool // every id that the registry had at listedAt
	listedAt, nextList time.Time
}

type miss struct {
	asked time.Time
	why   error
}

func newMisses() misses {
	return misses{pace: rate.NewLimiter(missRate, missBurst), byID: map[uint32]miss{}}
}

// known returns why an id is of no use to an event that had arrived by some time, or nil if that must be asked.
func (m *misses) known(id uint32, arrived time.Time) error {
	if old, ok := m.byID[id]; ok && arrived.Before(old.asked.Add(missLasts)) {
		return old.why
	}
	if arrived.Before(m.listedAt) && !m.listed[id] {
		return errUnknown
	}
	return nil
}

func (m *misses) add(id uint32, found miss) {
	if len(m.byID) == mostMisses {
		clear(m.byID)
	}
	m.byID[id] = found
	m.pace.Reserve()
}

// lookUp returns the schema of an event that had arrived by some time. An error
// of the type unusable rejects the event, and any other stops the reading.
func (c *Client) lookUp(ctx context.Context, id uint32, arrived time.Time) (*schema, error) {
	if s := c.cache.get(id); s != nil {
		return s, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if s := c.cache.get(id); s != nil {
		return s, nil
	}
	if err := c.awaitPace(ctx, id, arrived); err != nil {
		return nil, err
	}
	asked := time.Now()
	s, err := c.ask(ctx, id)
	if err == nil {
		c.cache.add(id, s)
	} else if errors.As(err, new(unusable)) {
		c.misses.add(id, miss{asked, err})
	}
	return s, err
}

// awaitPace returns nil once the id may be asked for, or the reason not to.
func (c *Client) awaitPace(ctx context.Context, id uint32, arrived time.Time) error {
	m := &c.misses
	for {
		if err := m.known(id, arrived); err != nil || m.pace.Tokens() >= 1 {
			return err
		}
		if arrived.Before(m.listedAt) || time.Now().Before(m.nextList) {
			if err := backoff.Sleep(ctx, time.Second/missRate); err != nil {
				return err
			}
			continue
		}
		start := time.Now()
		if ids := c.list(ctx); ids != nil {
			m.listed, m.listedAt, m.nextList = ids, start, time.Now().Add(max(listEvery, listRest*time.Since(start)))
		} else {
			m.nextList = time.Now().Add(listAgain)
		}
	}
}

func (c *Client) ask(ctx context.Context, id uint32) (*schema, error) {
	if id > math.MaxInt32 { // ids are signed, and a registry would not answer for this one as it does for an unknown id
		return nil, errUnknown
	}
	path := fmt.Sprintf("/schemas/ids/%d", id)
	s, err := c.fetch(ctx, path)
	if isFirstLately := c.misses.pace.Tokens() >= missBurst; notFound(err) && isFirstLately {
		if err = backoff.Sleep(ctx, replicaLag); err == nil {
			s, err = c.fetch(ctx, path)
		}
	}
	if notFound(err) {
		return nil, errUnknown
	}
	if err != nil {
		return nil, err
	}
	return c.compile(ctx, s)
}

// list returns every id in the registry, or nil if that cannot be had.
func (c *Client) list(ctx context.Context) map[uint32]bool {
	ids := map[uint32]bool{}
	for offset := 0; offset < mostListed; {
		var page []struct {
			ID uint32 `json:"id"`
		}
		if c.try(ctx, firstTimeout, fmt.Sprintf("/schemas?deleted=true&offset=%d&limit=%d", offset, listPage), &page) != nil {
			return nil
		}
		// A registry may cut a page short, so only an empty one is the last.
		if len(page) == 0 {
			return c.trusted(ids)
		}
		before := len(ids)
		for _, s := range page {
			ids[s.ID] = true
		}
		if offset += len(page); len(ids) == before && len(page) == offset/2 { // it ignores the offset
			return nil
		}
	}
	return nil
}

// trusted returns ids, or nil if they are plainly not all that the registry
// gives this user: there are none, or one that it has given is missing.
func (c *Client) trusted(ids map[uint32]bool) map[uint32]bool {
	c.cache.mu.Lock()
	defer c.cache.mu.Unlock()
	for id := range c.cache.schemas {
		if !ids[id] {
			return nil
		}
	}
	if len(ids) == 0 {
		return nil
	}
	return ids
}
