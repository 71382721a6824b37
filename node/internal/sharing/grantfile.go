package sharing

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/stepmesh/stepmesh/internal/yamlfile"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
	"github.com/stepmesh/stepmesh/schemas/product"
	"github.com/stepmesh/stepmesh/sdai/part21"
)

// ApplyGrants makes the grants in a YAML file.
func (svc *Service) ApplyGrants(ctx context.Context, call *op.Call, request api.ApplyGrantsRequest) ([]api.Effect, error) {
	file, err := yamlfile.Read(call.Files, request.File)
	if err != nil {
		return nil, err
	}
	entries := file.Root.Only("grants").Need("grants").List()
	wanted := make([]api.Terms, len(entries))
	for i, entry := range entries {
		if wanted[i] = readTerms(entry); slices.ContainsFunc(wanted[:i], func(t api.Terms) bool { return isSameGrant(t, wanted[i]) }) {
			entry.Fail("%s is granted %s twice", wanted[i].Partner, wanted[i].Model)
		}
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	effects := make([]api.Effect, len(wanted))
	for i, terms := range wanted {
		if effects[i], err = svc.Grant(ctx, call, api.GrantRequest{Terms: terms, DryRun: true}); err != nil {
			return nil, fmt.Errorf("%s: %w", entries[i].Place(), err)
		}
	}
	existing, err := svc.Grants(ctx, call, struct{}{})
	if err != nil || request.DryRun {
		return effects, err
	}
	for i := range effects {
		effects[i].DryRun = false
		// A grant that stays as it is makes no event and no entry in the audit record.
		if !slices.ContainsFunc(existing, func(g api.ListedGrant) bool {
			return isSameGrant(g.Terms, effects[i].Terms) && slices.Equal(g.Flags(), effects[i].Flags())
		}) {
			if effects[i], err = svc.Grant(ctx, call, api.GrantRequest{Terms: wanted[i]}); err != nil {
				return nil, err
			}
		}
	}
	return effects, svc.revokeWhere(call, func(g grant) bool {
		return request.Prune && !slices.ContainsFunc(effects, func(e api.Effect) bool { return isSameGrant(g.Terms, e.Terms) })
	})
}

func isSameGrant(t api.Terms, other api.Terms) bool {
	return t.Model == other.Model && strings.EqualFold(t.Partner, other.Partner)
}

func readTerms(n *yamlfile.Node) api.Terms {
	for _, pair := range n.Pairs() {
		pair.Key = strings.ReplaceAll(pair.Key, "-", "_") // as the flags spell them
		// An empty value where a rule was meant would be an open door.
		if len(pair.List()) == 0 {
			pair.Fail("%s has no value; a value that starts with # needs quotes", pair.Key)
		}
	}
	n.Only("partner", "model", "level", "part", "hide_part", "black_box", "hide_type", "hide_attribute", "hide_where",
		"hide_property", "hide", "history", "released_only", "write", "expires", "new_parts")
	list := func(key string) []string { return n.Get(key).Strings() }
	t := api.Terms{
		GrantID: api.GrantID{Partner: n.Need("partner").String(), Model: n.Need("model").String()},
		Rules: api.Rules{
			Level: product.Level(n.Get("level").String()), Parts: list("part"), HideParts: list("hide_part"),
			BlackBoxes: list("black_box"), HideTypes: list("hide_type"), HideAttributes: list("hide_attribute"),
			HideWhere: list("hide_where"), HideProperties: list("hide_property"),
		},
		History: n.Get("history").Bool(), ReleasedOnly: n.Get("released_only").Bool(), Write: n.Get("write").Bool(),
		Expires: n.Get("expires").String(), NewParts: api.NewParts(n.Get("new_parts").String()),
	}
	for _, text := range list("hide") {
		id, err := strconv.ParseUint(strings.TrimPrefix(text, "#"), 10, 64)
		t.Hide = append(t.Hide, part21.ID(id))
		if err != nil {
			n.Get("hide").Fail("%q is not an instance id", text)
		}
	}
	return t
}
