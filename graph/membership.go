package graph

import (
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// A membership is the set of objects on which the subject has one flat rule:
// typically all the groups that a user is in. With it, a row of groups is
// answered by an intersection, however the groups nest.
//
// Working it out walks up from the subject, while the circuit walks down from
// the object, and either can be the long way: a user in ten thousand groups, or
// a group with ten thousand subgroups. So the two race. The walk gets an
// allowance in proportion to the work that it would save the circuit, and a
// check costs a small multiple of whichever is cheaper.
type membership struct {
	target   ruleID
	complete bool
	nodes    []index.Node // sorted; the cache's own if it came from there
	cached   bool

	walk walk
	own  []index.Node
}

const (
	headStart = 64 // steps that a membership's walk gets for nothing
	pace      = 4  // and then for each edge that the circuit would follow
	// Below wideHop parents, "from" is not worth a race: a user often has the
	// relation on many objects, and an object seldom has many parents.
	wideHop = 16
	// mostMemberships keeps the look-up of one cheap under any schema.
	mostMemberships = 8
)

// membershipFor returns the subject's membership of a hop's target, or nil if
// the circuit should follow the hop's edges itself.
func (e *evaluator) membershipFor(hop *step, edges int) *membership {
	if !hop.userset && edges < wideHop || hop.condition != nil || !e.plan.rules[hop.target].flat || e.notes.explaining {
		return nil
	}
	m := e.membershipOf(hop.target)
	if m == nil || m.complete {
		return m
	}
	if m.walk.allowance += pace * edges; !e.advance(&m.walk) {
		return nil
	}
	m.own = m.walk.appendArrivals(m.own[:0])
	slices.Sort(m.own)
	m.nodes, m.complete = m.own, true
	return m
}

func (e *evaluator) membershipOf(target ruleID) *membership {
	for _, m := range e.memberships {
		if m.target == target {
			return m
		}
	}
	n := len(e.memberships)
	if n == mostMemberships {
		return nil
	}
	if e.memberships = slices.Grow(e.memberships, 1)[:n+1]; e.memberships[n] == nil {
		e.memberships[n] = new(membership)
	}
	m := e.memberships[n]
	m.target = target
	m.nodes, m.cached = e.recallMembership(target)
	if m.complete = m.cached; !m.complete {
		e.startWalk(&m.walk, target)
		m.walk.allowance = headStart
	}
	return m
}

func (m *membership) has(node index.Node) bool {
	_, found := slices.BinarySearch(m.nodes, node)
	return found
}

// meets reports whether a span of the row leads to an object of the
// membership. It goes through the shorter of the two.
func (e *evaluator) meets(m *membership, row *index.Row, label index.Label, span *index.Span) bool {
	e.spend(min(len(m.nodes), span.Size()))
	if len(m.nodes) < span.Size() {
		return slices.ContainsFunc(m.nodes, func(node index.Node) bool { return row.Has(index.MakeEdge(label, node)) })
	}
	for ; len(span.Run) > 0; span.Next() {
		for _, edge := range span.Run {
			if m.has(edge.Node()) {
				return true
			}
		}
	}
	return false
}
