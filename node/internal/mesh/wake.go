package mesh

import (
	"maps"
	"slices"
	"sync"
)

// The topics of hints.
const (
	TopicEvents    = "events"
	TopicReconnect = "reconnect" // never sent: only a reconnection wakes those who wait for it
)

// Waker collects hints. A hint carries no data and proves nothing: it only says that asking now is worthwhile.
type Waker struct {
	C chan struct{} // ready when Take has something

	topic string
	mu    sync.Mutex
	from  map[string]bool
}

// Take returns the ids of the members that hinted since the last call. An empty id stands for them all.
func (w *Waker) Take() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	defer clear(w.from)
	return slices.Collect(maps.Keys(w.from))
}

type wakes struct{ wakers sync.Map }

func (all *wakes) deliver(from, topic string) {
	const mostRemembered = 4096
	for key := range all.wakers.Range {
		w := key.(*Waker)
		if topic != "" && topic != w.topic {
			continue
		}
		w.mu.Lock()
		if len(w.from) < mostRemembered {
			w.from[from] = true
		}
		w.mu.Unlock()
		select {
		case w.C <- struct{}{}:
		default:
		}
	}
}

// Wakes starts to collect the hints on a topic.
func (m *Mesh) Wakes(topic string) (w *Waker, stop func()) {
	w = &Waker{C: make(chan struct{}, 1), topic: topic, from: map[string]bool{}}
	m.wakes.wakers.Store(w, nil)
	return w, func() { m.wakes.wakers.Delete(w) }
}

// Wake hints to a partner that there is news, if this node serves and so could be asked for it.
func (m *Mesh) Wake(partner Member, topic string) {
	if m.link.answerer() != nil {
		if conn, err := m.connection(); err == nil {
			_ = conn.Wake(partner.ID, topic) // a lost hint only delays the partner until it polls
		}
	}
}

// WakeSelf hints to those who wait in this process. They see it come from the id "self".
func (m *Mesh) WakeSelf(topic string) { m.wakes.deliver("self", topic) }
