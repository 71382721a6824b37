package mesh

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/stepmesh/stepmesh/internal/rescue"
	"github.com/stepmesh/stepmesh/node/internal/rpc"
	"github.com/stepmesh/stepmesh/security"
)

const (
	rosterWarning = 30 * 24 * time.Hour
	skewWarning   = security.MaxSkew / 4

	twinProblem = "a second copy of this node is running with the same keys, so partners get answers from either: " +
		"stop one of them. If you know of no copy, its keys are stolen: run 'stepmesh keys rotate'"
)

// Health is how a node stands in its mesh.
type Health struct {
	Serving   bool
	Connected bool     // a sealed message has just gone through the broker
	Problems  []string // each with its remedy
}

func (m *Mesh) ping(ctx context.Context, partner Member) error {
	endpoint, err := m.connect()
	if err == nil {
		_, err = endpoint.Ping(ctx, partner.ID)
	}
	return err
}

// Online reports whether a partner gives an authentic answer, even a refusal.
func (m *Mesh) Online(ctx context.Context, partner Member) bool {
	err := m.ping(ctx, partner)
	return err == nil || rpc.IsRefusal(err)
}

// Health tries the broker and every partner. A partner that is offline is no problem of this node's.
func (m *Mesh) Health(ctx context.Context) Health {
	h := Health{Serving: m.link.serving() != nil}
	if m.current.Load() == nil {
		return h
	}
	if endpoint, err := m.connect(); err != nil {
		h.Problems = []string{m.explainDial(err).Error()}
	} else {
		h.Connected, h.Problems = m.tryMesh(ctx, endpoint)
	}
	h.Problems = append(h.Problems, m.membershipProblems()...)
	return h
}

func (m *Mesh) explainDial(err error) error {
	if m.current.Load().hostsBroker() {
		return errBrokerNotRunning
	}
	return err
}

func (m *Mesh) tryMesh(ctx context.Context, endpoint *rpc.Endpoint) (connected bool, problems []string) {
	partners := m.Partners()
	found := make([]string, len(partners))
	var asking rescue.Group
	for i, partner := range partners {
		asking.Go(func() {
			clockAhead, err := endpoint.Ping(ctx, partner.ID)
			found[i] = partnerProblem(partner.Name, clockAhead, err)
		})
	}
	listenFor := 200 * time.Millisecond
	if endpoint.HasTwin() {
		listenFor = rpc.MaxSilence
	}
	err := endpoint.Echo(ctx, listenFor)
	asking.Wait()
	if err != nil {
		return false, []string{err.Error()}
	}
	conn, _ := m.link.current()
	if problem := conn.State().Problem; problem != nil {
		problems = append(problems, problem.Error())
	}
	if endpoint.HasTwin() {
		problems = append(problems, twinProblem)
	}
	return true, append(problems, slices.DeleteFunc(found, func(text string) bool { return text == "" })...)
}

// partnerProblem judges the outcome of a ping.
func partnerProblem(name string, ahead time.Duration, err error) string {
	switch {
	case rpc.IsRefusal(err) && strings.HasPrefix(err.Error(), "clock skew"): // it names its own remedy
		return fmt.Sprintf("%s refuses this node, the sender, for %.300v", name, err)
	case rpc.IsRefusal(err):
		return fmt.Sprintf("%s refuses this node (%.300v): settle that with its operator, or run 'stepmesh partners remove %[1]s'",
			name, err)
	case ahead.Abs() > skewWarning:
		way := "ahead of"
		if ahead < 0 {
			way = "behind"
		}
		return fmt.Sprintf("clock skew: the clock of %s is %v %s this machine's, and requests fail past %v: keep both right, as with NTP",
			name, ahead.Abs().Round(time.Second), way, security.MaxSkew)
	}
	return ""
}

func (m *Mesh) membershipProblems() (problems []string) {
	s := m.current.Load()
	if left := time.Until(s.roster.Expires); left < rosterWarning {
		verb := "expires"
		if left < 0 {
			verb = "expired"
		}
		problems = append(problems, fmt.Sprintf("the roster %s on %s, and without one no partner is answered: "+
			"the node of the founder, %s, must serve and be reachable to renew it",
			verb, s.roster.Expires.Format(time.DateOnly), m.founder().Name))
	}
	if m.rotationPending() {
		problems = append(problems, fmt.Sprintf("the founder, %s, has not confirmed this node's new keys: "+
			"run 'stepmesh keys rotate' again when its node serves", m.founder().Name))
	}
	return problems
}
