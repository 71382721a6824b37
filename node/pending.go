package node

import (
	"context"

	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/sdai/graph"
	"github.com/stepmesh/stepmesh/sdai/store"
)

var ruleStates = store.Table[int]("rule-states")

func (c *call) outlineOfSize(context.Context, Target, []string) (outlined, error) {
	return outlined{}, fault.Usage.Errorf("no catalogue")
}
func (s *snapshot) solidOfSize(context.Context, []string) (*graph.Graph, error) {
	return nil, fault.Usage.Errorf("no catalogue")
}
