package mesh

import (
	"maps"
	"slices"
	"sync"
	"time"
)

// TopicEvents is the topic of the hint that a log has grown, and the name of the operation that reads it.
const TopicEvents = "events"

// topicStarted says that a node has just started, so that partners need not try a session that it no longer has.
const topicStarted = "started"

// reminders are the pauses after which a hint is repeated, until the partner has asked for its events.
var reminders = []time.Duration{2 * time.Second, 8 * time.Second}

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

type wakes struct {
	wakers sync.Map

	mu        sync.Mutex
	counts    map[string]uint64      // of the hints on events, by their source; the empty id stands for all
	reminders map[string]*time.Timer // by the partner's id
}

// Hints returns a number that changes with each hint that a partner's log may have grown.
func (m *Mesh) Hints(partner string) uint64 {
	m.wakes.mu.Lock()
	defer m.wakes.mu.Unlock()
	return m.wakes.counts[""] + m.wakes.counts[partner]
}

// hint takes a hint from the broker, which anyone may have sent.
func (m *Mesh) hint(from, topic string) {
	_, present := m.ByID(from)
	if _, endpoint := m.link.current(); present && topic == topicStarted && endpoint != nil {
		endpoint.EndSession(from)
	}
	if present && topic == TopicEvents || from == "" {
		m.wakes.mu.Lock()
		m.wakes.counts[from]++
		m.wakes.mu.Unlock()
		m.wakes.deliver(from, topic)
	}
}

// Nudge acts as if a partner had hinted at events.
func (m *Mesh) Nudge(partner string) { m.hint(partner, TopicEvents) }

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

// Wake hints to a partner that it has new events, if this node serves and so could be asked for them.
func (m *Mesh) Wake(partner Member) { m.remind(partner.ID, reminders) }

func (m *Mesh) remind(partner string, pauses []time.Duration) {
	conn := m.link.servingConn()
	if conn == nil {
		return
	}
	m.wakes.mu.Lock()
	defer m.wakes.mu.Unlock()
	m.wakes.forget(partner)
	if len(pauses) > 0 {
		m.wakes.reminders[partner] = time.AfterFunc(pauses[0], func() { m.remind(partner, pauses[1:]) })
	}
	_ = conn.Wake(partner, TopicEvents) // a lost hint only delays the partner until it polls
}

// forget ends the reminders to a partner. The caller holds all.mu.
func (all *wakes) forget(partner string) {
	if timer := all.reminders[partner]; timer != nil {
		timer.Stop()
		delete(all.reminders, partner)
	}
}

func (all *wakes) askedBy(partner string) {
	all.mu.Lock()
	defer all.mu.Unlock()
	all.forget(partner)
}

// WakeSelf hints to those who wait in this process. They see it come from the id "self".
func (m *Mesh) WakeSelf(topic string) { m.wakes.deliver("self", topic) }
