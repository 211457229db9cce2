package graph

import (
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// check decides one goal for the subject, through the cache.
func (e *evaluator) check(root goal) (bool, error) {
	if value := e.recall(root); value != open {
		return value == yes, nil
	}
	allowed, err := e.verdict(e.solve(root))
	if err == nil {
		e.remember()
	}
	return allowed, err
}

// verdict turns a solved gate into an answer.
func (e *evaluator) verdict(g gate) (bool, error) {
	switch {
	case e.err != nil:
		return false, e.err
	case g.value == unknown && g.doubt >= firstFault:
		return false, e.faults[g.doubt-firstFault]
	}
	return g.value == yes, nil
}

// solve runs the circuit until the goal is decided or the query fails. Later
// goals for the same subject reuse what it has worked out.
func (e *evaluator) solve(g goal) gate {
	root := e.gateOf(g)
	e.stack = append(e.stack, root)
	for e.gates[root].value == open && e.err == nil {
		if len(e.stack) == 0 {
			e.breakCycles()
			break
		}
		number := e.stack[len(e.stack)-1]
		e.stack = e.stack[:len(e.stack)-1]
		if !e.gates[number].expanded && (number == root || e.wanted(number)) {
			e.expand(number)
			e.propagate()
		}
	}
	return e.gates[root]
}

// expand reads the tuples of a gate's goal, and connects its inputs.
func (e *evaluator) expand(number int32) {
	g := e.goals.list[number]
	r := &e.plan.rules[g.rule]
	e.gates[number].all, e.gates[number].expanded, e.gates[number].pending = r.all, true, 1
	e.spend(1)
	if value := e.known(number, g, r); value != open {
		e.decide(number, value)
		return
	}
	if len(r.topics) > 0 {
		row := e.data.Row(g.node, index.Forward)
		labels := row.Labels()
		if e.readGrants(number, g.node, r, &row, labels); e.gates[number].value == open {
			e.followHops(number, g.node, r, &row, labels)
		}
	}
	// The stack hands them back in the order they were written.
	for _, o := range slices.Backward(r.operands) {
		if e.gates[number].value == open {
			e.connect(goal{o.rule, g.node}, wire{to: number, negated: o.negated})
		}
	}
	if e.release(number); e.gates[number].value == open {
		e.waiting = append(e.waiting, number)
	}
}

// known returns the goal's value if it needs no tuples read, else open.
func (e *evaluator) known(number int32, g goal, r *rule) truth {
	if e.subject.is(g, r) {
		return yes
	}
	if e.rosters != nil {
		if value := e.rosters.value(g); value != open {
			return value
		}
	}
	for _, m := range e.memberships {
		if m.target == g.rule && m.complete {
			if m.has(g.node) {
				return yes
			}
			return no
		}
	}
	if r.recursive && number > 0 && e.isCheckpoint(g) {
		return e.recall(g)
	}
	return open
}

func (e *evaluator) readGrants(number int32, object index.Node, r *rule, row *index.Row, labels index.LabelSet) {
	for i := range r.grants {
		if !labels.MayHave(r.grants[i].label) {
			continue
		}
		if edge, found := e.subject.edgeIn(row, &r.grants[i]); found {
			ok, fault := e.holds(&r.grants[i], object, edge)
			if ok {
				e.decide(number, yes)
				return
			}
			e.gates[number].doubt = max(e.gates[number].doubt, e.doubtOf(fault))
		}
	}
}

func (e *evaluator) followHops(number int32, object index.Node, r *rule, row *index.Row, labels index.LabelSet) {
	var span index.Span
	for i := range r.hops {
		hop := &r.hops[i]
		if !labels.MayHave(hop.label) || !span.Of(row, hop.label) {
			continue
		}
		if m := e.membershipFor(hop, span.Size()); m != nil {
			if e.meets(m, row, hop.label, &span) {
				e.decide(number, yes)
				return
			}
			continue
		}
		for ; len(span.Run) > 0 && e.spend(len(span.Run)); span.Next() {
			for _, edge := range span.Run {
				if ok, fault := e.holds(hop, object, edge); ok || fault != nil {
					e.connect(goal{hop.target, edge.Node()}, wire{to: number, doubt: e.doubtOf(fault)})
				}
				if e.gates[number].value != open || e.err != nil {
					return
				}
			}
		}
	}
}
