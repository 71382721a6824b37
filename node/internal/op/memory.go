package op

import (
	"context"
	"time"

	"github.com/stepmesh/stepmesh/internal/memory"
)

// How long work waits for memory at a time. A partner waits less, because it may hold what a call of this node is
// waiting for there.
const (
	UserPatience    = 5 * time.Minute
	PartnerPatience = 15 * time.Second
)

// MemoryTerms says how a call to the operation waits for memory.
func (s Spec) MemoryTerms(call *Call) memory.Terms {
	if s.Light {
		return memory.Terms{}
	}
	return memory.Terms{Patience: UserPatience, OnWait: func() { call.Warnf("waiting for memory that other work holds") }}
}

// Outcome returns the error of work that has ended. If it was refused memory, that is the cause of whatever followed,
// and what it has read may lack something. A change that it has made stands.
func Outcome(ctx context.Context, writes bool, err error) error {
	if refusal := memory.Refusal(ctx); refusal != nil && (err != nil || !writes) {
		return refusal
	}
	return err
}
