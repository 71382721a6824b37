package store

import (
	"maps"
	"math"
	"sync"

	"github.com/stepmesh/stepmesh/sdai/store/internal/kv"
)

// changeLog tells Collect what its snapshot does not: which blobs the work under way has stored and not yet named, and
// which keys have been written since.
type changeLog struct {
	mu      sync.Mutex
	clock   uint64
	users   map[uint64]bool   // by the time at which each began
	blobs   map[string]uint64 // the keys of those stored since the oldest user began, and when
	changed map[string]bool   // nil unless Collect is running
}

// Using makes Collect keep the blobs that are stored until done is called. Call it before storing blobs that no record
// names yet. Neither waits for the other.
func (s *Store) Using() (done func()) {
	leave := s.using.enter()
	began := s.changes.addUser()
	return func() {
		s.changes.removeUser(began)
		leave()
	}
}

func (c *changeLog) addUser() (began uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.users == nil {
		c.users, c.blobs = map[uint64]bool{}, map[string]uint64{}
	}
	c.clock++
	c.users[c.clock] = true
	return c.clock
}

func (c *changeLog) removeUser(began uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.users, began)
	oldest := uint64(math.MaxUint64)
	for other := range c.users {
		oldest = min(oldest, other)
	}
	if began < oldest {
		maps.DeleteFunc(c.blobs, func(_ string, stored uint64) bool { return stored < oldest })
	}
}

func (c *changeLog) note(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if key[0] == blobPrefix && len(c.users) > 0 {
		c.blobs[key] = c.clock
	}
	if c.changed != nil {
		c.changed[key] = true
	}
}

func (c *changeLog) noteAll(changes kv.Changes) {
	for key := range changes {
		c.note(key)
	}
}

// watch makes take return the blobs of the work under way, and all that is written until stop is called.
func (c *changeLog) watch() (stop func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.changed = map[string]bool{}
	for key := range c.blobs {
		c.changed[key] = true
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.changed = nil
	}
}

// take returns the keys that were noted since it was last called.
func (c *changeLog) take() map[string]bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	taken := c.changed
	c.changed = map[string]bool{}
	return taken
}
