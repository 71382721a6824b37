package node

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// reactionPoll is how often a reaction runs without a hint. It must then ask partners only through readLogQuietly,
// unless that shows news.
const reactionPoll = 10 * time.Second

// reaction is work for one owner, which may keep state between its runs.
type reaction func(c *call, ctx context.Context) error

// reacting returns the service for work that is due whenever an owner may have news: at the start, on a hint, and
// now and then. The zero Member is this node. Owners are handled side by side, so a slow one delays no other.
func reacting(name string, forOwner func(mesh.Member) reaction) func(context.Context, *server) error {
	return func(ctx context.Context, s *server) error {
		wakes, stop := s.mesh.Wakes(mesh.TopicEvents)
		s.working.Go(func() {
			defer stop()
			s.nudgeReactions(ctx, wakes, func(owner mesh.Member, nudge <-chan struct{}) {
				s.reactTo(ctx, name, owner, nudge, forOwner(owner))
			})
		})
		return nil
	}
}

func (s *server) nudgeReactions(ctx context.Context, wakes *mesh.Waker, run func(mesh.Member, <-chan struct{})) {
	poll := time.NewTicker(reactionPoll)
	defer poll.Stop()
	nudges := map[string]chan struct{}{}
	for hinted := []string{""}; ; {
		for _, owner := range append(s.mesh.Partners(), mesh.Member{}) {
			if nudges[owner.ID] == nil {
				nudge := make(chan struct{}, 1)
				nudges[owner.ID] = nudge
				s.working.Go(func() { run(owner, nudge) })
			}
			if slices.Contains(hinted, "") || slices.Contains(hinted, cmp.Or(owner.ID, "self")) {
				select {
				case nudges[owner.ID] <- struct{}{}:
				default:
				}
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-wakes.C:
			hinted = wakes.Take()
		case <-poll.C:
			hinted = []string{""}
		}
	}
}

func (s *server) reactTo(ctx context.Context, name string, owner mesh.Member, nudge <-chan struct{}, react reaction) {
	var reported string
	var failures int
	var retryAt time.Time
	var hints uint64
	for {
		select {
		case <-ctx.Done():
			return
		case <-nudge:
		}
		if owner.ID != "" && hints == s.mesh.Hints(owner.ID) && time.Now().Before(retryAt) {
			continue
		}
		hints = s.mesh.Hints(owner.ID)
		err := s.reactOnce(ctx, name, react)
		if err == nil {
			reported, failures, retryAt = "", 0, time.Time{}
			continue
		}
		failures++
		retryAt = time.Now().Add(backOff(failures))
		if err.Error() != reported && ctx.Err() == nil && !errors.Is(err, fault.Unreachable) {
			reported = err.Error()
			s.log.WarnContext(ctx, "background work failed", "work", name, "owner", owner.Name, "error", err)
		}
	}
}

func (s *server) reactOnce(ctx context.Context, name string, react reaction) (err error) {
	defer rescue.Into(&err, s.log, name)
	defer s.store.Using()()
	return react(s.newCall("", attachments{}), ctx)
}
