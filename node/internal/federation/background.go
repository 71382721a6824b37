package federation

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/internal/memory"
	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/mesh"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// taskPoll is how often a task runs without a hint. It must then ask partners only through readLogQuietly,
// unless that shows news.
const taskPoll = 10 * time.Second

// Task is work for one owner, which may keep state between its runs.
type Task func(context.Context, *op.Call) error

// RunPerOwner does work that is due whenever an owner may have news: at the start, on a hint, and now and then, until the
// context ends. The zero Member is this node. Owners are handled side by side, so a slow one delays no other.
func (svc *Service) RunPerOwner(ctx context.Context, name string, forOwner func(mesh.Member) Task) {
	wakes, stop := svc.mesh.Wakes(mesh.TopicEvents)
	defer stop()
	var working rescue.Group
	defer working.Wait()
	svc.nudgeTasks(ctx, wakes, func(owner mesh.Member, nudge <-chan struct{}) {
		working.Go(func() { svc.repeat(ctx, name, owner, nudge, forOwner(owner)) })
	})
}

func (svc *Service) nudgeTasks(ctx context.Context, wakes *mesh.Waker, start func(mesh.Member, <-chan struct{})) {
	poll := time.NewTicker(taskPoll)
	defer poll.Stop()
	nudges := map[string]chan struct{}{}
	for hinted := []string{""}; ; {
		for _, owner := range append(svc.mesh.Partners(), mesh.Member{}) {
			if nudges[owner.ID] == nil {
				nudge := make(chan struct{}, 1)
				nudges[owner.ID] = nudge
				start(owner, nudge)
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

func (svc *Service) repeat(ctx context.Context, name string, owner mesh.Member, nudge <-chan struct{}, task Task) {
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
		if owner.ID != "" && hints == svc.mesh.Hints(owner.ID) && time.Now().Before(retryAt) {
			continue
		}
		hints = svc.mesh.Hints(owner.ID)
		err := svc.runOnce(ctx, name, task)
		if err == nil {
			reported, failures, retryAt = "", 0, time.Time{}
			continue
		}
		failures++
		retryAt = time.Now().Add(backOff(failures))
		if err.Error() != reported && ctx.Err() == nil && !errors.Is(err, fault.Unreachable) {
			reported = err.Error()
			svc.log.WarnContext(ctx, "background work failed", "work", name, "owner", owner.Name, "error", err)
		}
	}
}

func (svc *Service) runOnce(ctx context.Context, name string, task Task) (err error) {
	defer rescue.Into(&err, svc.log, name)
	defer svc.store.Using()()
	ctx, end := svc.Memory.Open(ctx, memory.Terms{Patience: op.UserPatience})
	defer end()
	return op.Outcome(ctx, true, task(ctx, op.Internal()))
}
