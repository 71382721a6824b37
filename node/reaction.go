package node

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
)

// reactionPoll bounds the delay after a lost hint.
const reactionPoll = 10 * time.Second

// defineReaction declares work that a serving node does whenever an owner may have news: at its start, on a hint, and
// now and then. The zero Member is this node. Owners are handled side by side, so a slow one delays no other.
func defineReaction(name string, react func(c *call, ctx context.Context, owner mesh.Member) error) {
	defineService(name, func(ctx context.Context, s *server) error {
		wakes, stop := s.mesh.Wakes(mesh.TopicEvents)
		s.working.Go(func() {
			defer stop()
			poll := time.NewTicker(reactionPoll)
			defer poll.Stop()
			nudges := map[string]chan struct{}{}
			for hinted := []string{""}; ; {
				for _, owner := range append(s.mesh.Partners(), mesh.Member{}) {
					if nudges[owner.ID] == nil {
						nudge := make(chan struct{}, 1)
						nudges[owner.ID] = nudge
						s.working.Go(func() { s.reactTo(ctx, name, owner, nudge, react) })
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
		})
		return nil
	})
}

func (s *server) reactTo(ctx context.Context, name string, owner mesh.Member, nudge chan struct{}, react func(*call, context.Context, mesh.Member) error) {
	reported := ""
	for {
		select {
		case <-ctx.Done():
			return
		case <-nudge:
		}
		err := func() (err error) {
			defer s.recoverInto(&err, name)
			defer s.store.Using()()
			return react(s.newCall("", attachments{}), ctx, owner)
		}()
		if err == nil {
			reported = ""
		} else if err.Error() != reported && ctx.Err() == nil && !errors.Is(err, fault.Unreachable) {
			reported = err.Error()
			s.log.WarnContext(ctx, "background work failed", "work", name, "owner", owner.Name, "error", err)
		}
	}
}
