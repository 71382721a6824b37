package mesh

import (
	"cmp"
	"maps"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security/audit"
)

// Limits bound what one partner may ask. Zero is the default.
type Limits struct {
	Rate        int `json:"rate,omitempty" doc:"requests a second"`
	Concurrency int `json:"concurrency,omitempty" doc:"requests that run at once"`
	ResultBytes int `json:"result_bytes,omitempty" doc:"the size of one answer"`
	Steps       int `json:"steps,omitempty" doc:"the steps that the expressions of one request may take"`
}

func (l Limits) or(other Limits) Limits {
	return Limits{
		cmp.Or(l.Rate, other.Rate), cmp.Or(l.Concurrency, other.Concurrency),
		min(cmp.Or(l.ResultBytes, other.ResultBytes), rpc.MaxMessage), cmp.Or(l.Steps, other.Steps),
	}
}

// Limits returns the limits of the partner with an id.
func (m *Mesh) Limits(id string) Limits {
	defaults := Limits{Rate: 10_000, Concurrency: 16, ResultBytes: 64 << 20, Steps: 100_000_000}
	if s := m.current.Load(); s != nil {
		return s.Limits[id].or(defaults)
	}
	return defaults
}

// SetLimits changes those of a partner's limits that are not zero.
func (m *Mesh) SetLimits(partner Member, limits Limits, user string) error {
	if min(limits.Rate, limits.Concurrency, limits.ResultBytes, limits.Steps) < 0 {
		return fault.Usage.Errorf("a limit cannot be negative")
	}
	entry := audit.Entry{Action: "limits", Partner: partner.Name, PartnerID: partner.ID, User: user}
	return m.change(entry, func(s *membership) error {
		all := map[string]Limits{}
		maps.Copy(all, s.Limits)
		all[partner.ID], s.Limits = limits.or(all[partner.ID]), all
		return nil
	})
}
