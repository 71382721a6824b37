package care

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/sdai/store"
)

// Status says what is wrong, and what to do.
func (svc *Service) Status(ctx context.Context, call *op.Call, _ struct{}) (api.StatusResult, error) {
	health := svc.mesh.Health(ctx)
	grants, err := svc.sharing.Grants(ctx, call, struct{}{})
	if err != nil {
		return api.StatusResult{}, err
	}
	grants = slices.DeleteFunc(grants, func(g api.ListedGrant) bool { return g.Expired })
	hooks, err := svc.webhooks.List(ctx, call, struct{}{})
	if err != nil {
		return api.StatusResult{}, err
	}
	followed, err := svc.federation.FollowsAny()
	if err != nil {
		return api.StatusResult{}, err
	}
	problems := slices.Concat(health.Problems, heldBackProblems(grants), webhookProblems(hooks), diskProblems(svc.store, svc.LowDisk))
	if !health.Serving && (len(grants)+len(hooks) > 0 || followed) {
		problems = append(problems, "the node is not serving, so its grants, follows and webhooks do nothing: run 'stepmesh serve'")
	}
	return api.StatusResult{
		Company: svc.models.Company(), Serving: health.Serving, Broker: svc.mesh.BrokerURL(), Connected: health.Connected,
		Problems: append([]string{}, problems...),
	}, ctx.Err()
}

func heldBackProblems(grants []api.ListedGrant) (problems []string) {
	for _, g := range grants {
		if g.HeldBack != "" {
			problems = append(problems, fmt.Sprintf("the newest version of %s is held back from %s (%s): "+
				"'stepmesh approve %[2]s %[1]s --dry-run' shows what it would see",
				g.Model, g.Partner, g.HeldBack))
		}
	}
	return problems
}

// webhookProblems leaves out the URL and the error, which are for admins.
func webhookProblems(hooks []api.Webhook) (problems []string) {
	for _, hook := range hooks {
		if hook.Failures > 0 {
			problems = append(problems, fmt.Sprintf("the webhook %s is failing, and its events wait: 'stepmesh webhook list' shows why; "+
				"mend its receiver, or run 'stepmesh webhook remove %[1]s'", hook.ID))
		}
	}
	return problems
}

func diskProblems(st *store.Store, lowDisk int) []string {
	const remedy = "make room on the disk, or run 'stepmesh remove' and 'stepmesh gc'"
	if st.RequireSpace(0) != nil {
		return []string{"the disk is full or read-only, or was when the node started, so nothing can be stored: " +
			"make room on it, and restart the node"}
	}
	if st.RequireSpace(lowDisk) != nil {
		return []string{fmt.Sprintf("the disk is low, with less than %s left for data: %s", humanize.IBytes(uint64(lowDisk)), remedy)}
	}
	return nil
}
