package node

import (
	"context"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/stepmesh/stepmesh/sdai/store"
)

// Status tries the broker and the partners, and says what is wrong with the node.
var Status = define(spec{name: "status", route: "GET /status", summary: "Say what is wrong, and what to do", role: reader}, (*call).status)

// StatusResult is the result of Status.
type StatusResult struct {
	Company   string   `json:"company" doc:"empty if the node is in no mesh"`
	Serving   bool     `json:"serving"`
	Broker    string   `json:"broker"`
	Connected bool     `json:"connected" doc:"a sealed message has just gone through the broker"`
	Problems  []string `json:"problems" doc:"each with its remedy"`
}

var lowDisk = 1 << 30

func (c *call) status(ctx context.Context, _ struct{}) (StatusResult, error) {
	health := c.mesh.Health(ctx)
	grants, err := c.grants(ctx, struct{}{})
	if err != nil {
		return StatusResult{}, err
	}
	grants = slices.DeleteFunc(grants, func(g ListedGrant) bool { return g.Expired })
	hooks, err := webhookTable.ReadAll(c.store, nil)
	if err != nil {
		return StatusResult{}, err
	}
	followed, err := follows.ReadAll(c.store, nil)
	if err != nil {
		return StatusResult{}, err
	}
	problems := slices.Concat(health.Problems, heldBackProblems(grants), webhookProblems(hooks), diskProblems(c.store))
	if !health.Serving && len(grants)+len(hooks)+len(followed) > 0 {
		problems = append(problems, "the node is not serving, so its grants, follows and webhooks do nothing: run 'stepmesh serve'")
	}
	return StatusResult{c.name(), health.Serving, c.mesh.BrokerURL(), health.Connected, append([]string{}, problems...)}, ctx.Err()
}

func heldBackProblems(grants []ListedGrant) (problems []string) {
	for _, g := range grants {
		if g.HeldBack != "" {
			problems = append(problems, fmt.Sprintf("the newest version of %s is held back from %s (%s): check it, and grant again",
				g.Model, g.Partner, g.HeldBack))
		}
	}
	return problems
}

// webhookProblems leaves out the URL and the error, which are for admins.
func webhookProblems(hooks []Webhook) (problems []string) {
	for _, hook := range hooks {
		if hook.Failures > 0 {
			problems = append(problems, fmt.Sprintf("the webhook %s is failing, and its events wait: 'stepmesh webhook list' shows why; "+
				"mend its receiver, or run 'stepmesh webhook remove %[1]s'", hook.ID))
		}
	}
	return problems
}

func diskProblems(st *store.Store) []string {
	const remedy = "make room on the disk, or run 'stepmesh remove' and 'stepmesh gc'"
	if st.RequireSpace(0) != nil {
		return []string{"the disk is full, or was when the node started, so nothing can be stored: make room on it, and restart the node"}
	} else if st.RequireSpace(lowDisk) != nil {
		return []string{fmt.Sprintf("the disk is low, with less than %s left for data: %s", humanize.IBytes(uint64(lowDisk)), remedy)}
	}
	return nil
}
