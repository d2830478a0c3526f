package registry

import "sync"

// A topic has a handful of schemas at a time, so a cache of these sizes seldom forgets one.
const cacheSchemas, cacheBytes = 1000, 32 << 20

// cache holds compiled schemas by id. An id never changes its schema, so none expires.
type cache struct {
	mu      sync.Mutex
	schemas map[uint32]*schema
	bytes   int
}

func (c *cache) get(id uint32) *schema {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.schemas[id]
}

// add makes room by forgetting schemas at random, which no order of ids can defeat.
func (c *cache) add(id uint32, s *schema) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for other, old := range c.schemas {
		if len(c.schemas) < cacheSchemas && c.bytes+s.size <= cacheBytes {
			break
		}
		delete(c.schemas, other)
		c.bytes -= old.size
	}
	if c.schemas == nil {
		c.schemas = map[uint32]*schema{}
	}
	c.schemas[id], c.bytes = s, c.bytes+s.size
}
