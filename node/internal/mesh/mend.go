package mesh

import (
	"github.com/stepmesh/stepmesh/node/internal/storage"
)

// Mend runs before Open. An older record of the membership may list a member that was removed, or an invite that was
// used, so the invites go, and so must the grants.
func Mend(r *storage.Repair) error {
	if !r.InDoubt(string(memberships)) {
		return nil
	}
	r.RightsInDoubt = true
	stored, joined, err := memberships.Read(r.Store, nil)
	if err != nil {
		return err
	}
	if !joined {
		r.Notef("the node is in no mesh: if it was in one, restore a backup, or join again")
		return nil
	}
	r.Notef("the list of members may be out of date, and open invites were dropped: " +
		"run 'stepmesh partners', and remove again any that you had removed")
	stored.Invites = nil
	return memberships.Write(r.Store, nil, stored)
}
