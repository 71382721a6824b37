package node

import "github.com/stepmesh/stepmesh/sdai/store"

var ruleStates = store.Table[int]("rule-states")
