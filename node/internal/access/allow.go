package access

import (
	"context"
	"slices"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/api"
	"github.com/stepmesh/stepmesh/node/internal/op"
)

// roles go from the least to the greatest.
var roles = []op.Role{op.Reader, op.Editor, op.Admin}

// Allow decides whether someone may do what needs a role. Every way in asks it.
func Allow(who op.Principal, needed op.Role) error {
	if !slices.Contains(roles, needed) || slices.Index(roles, who.Role) < slices.Index(roles, needed) {
		return fault.Denied.Errorf("this needs the role %s, and %s is a %s", needed, who.User, who.Role)
	}
	return nil
}

// WhoAmI says who the caller is.
func (svc *Service) WhoAmI(_ context.Context, call *op.Call, _ struct{}) (api.Identity, error) {
	return api.Identity{Company: svc.company(), User: call.User, Role: string(call.Role)}, nil
}
