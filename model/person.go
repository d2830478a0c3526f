package model

import "github.com/sauss-stream/sauss-stream/internal/input/person"

// PersonOf returns the [Event.Person] of whoever has an id, as the decoders do.
// It is a hash, and the same in every release.
func PersonOf(id string) uint64 { return person.Of([]byte(id)) }
