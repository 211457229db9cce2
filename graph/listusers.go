package graph

import (
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// Users is a page of the users who have a relation.
type Users struct {
	// Members is sorted, and can include the wildcard "type:*".
	Members []string
	// Excepted is not empty only if the wildcard is a member. It lists, sorted,
	// the users of that type who do not have the relation all the same.
	Excepted []string
}

// ListUsers returns the users of one kind who have a relation to an object:
// objects of userType, or its usersets if userRelation is not empty. A page
// counts members and exceptions together, in one order.
//
// A condition on the way to such a user must be decidable even if another way
// grants the same user, since a list cannot say which answers it affected.
func (q Query) ListUsers(ctx context.Context, object, relation, userType, userRelation string, page Page) (Users, error) {
	e, err := q.begin(ctx)
	if err != nil {
		return Users{}, err
	}
	defer e.end()
	root, err := e.goalOf(object, relation)
	if err != nil {
		return Users{}, err
	}
	anyone, err := e.plan.kindOf(userType, userRelation)
	if err != nil {
		return Users{}, err
	}
	e.view = nil
	found := search{evaluator: e, kind: anyone, named: map[index.Node]bool{}}
	if err := found.run(root); err != nil {
		return Users{}, err
	}
	e.rosters = newRosters(&found, root)
	allows := func(node index.Node) (bool, error) {
		if e.plan.rules[root.rule].flat {
			return true, nil
		}
		e.about(subject{anyone.typ, node, anyone.relation})
		return e.verdict(e.solve(root))
	}

	// Every user whom no tuple on the way names fares as the wildcard does.
	everyone := false
	if found.wildcard {
		if everyone, err = allows(anyone.node); err != nil {
			return Users{}, err
		}
	}
	candidates := found.candidates(object, userRelation)
	if everyone {
		candidates = append(candidates, candidate{name: anyone.typ.wildcard, node: anyone.node})
	}
	var users Users
	for c := range inOrder(candidates, page) {
		switch allowed, err := allows(c.node); {
		case err != nil:
			return Users{}, err
		case allowed && (found.named[c.node] || c.node == anyone.node || !everyone):
			users.Members = append(users.Members, c.name)
		case !allowed && everyone:
			users.Excepted = append(users.Excepted, c.name)
		}
		if page.Limit > 0 && len(users.Members)+len(users.Excepted) == page.Limit {
			break
		}
	}
	return users, nil
}

// A search walks down from an object to every user of one kind that a tuple on
// the way names.
type search struct {
	*evaluator
	kind subject
	// leads says which rules can lead to that kind at all.
	leads []bool
	// reached has the goals met under an even and an odd number of negations.
	reached [2]goalSet
	// named is true for a user met under an even number: one that some tuple
	// speaks for, and not only against.
	named    map[index.Node]bool
	wildcard bool
}

func (s *search) run(root goal) error {
	var ends []ruleID
	for id := range s.plan.rules {
		r := &s.plan.rules[id]
		if slices.Contains(r.contains, s.kind.relation) || slices.ContainsFunc(r.grants, func(g step) bool { return s.kind.canUse(&g) }) {
			ends = append(ends, ruleID(id))
		}
	}
	s.leads = s.plan.dependingOn(ends)
	s.reached[0].reset()
	s.reached[1].reset()
	s.reached[0].add(root)
	for next := [2]int{}; s.err == nil; {
		side := 0
		if next[0] == len(s.reached[0].list) {
			if side = 1; next[1] == len(s.reached[1].list) {
				break
			}
		}
		if err := s.visit(s.reached[side].list[next[side]], side); err != nil {
			return err
		}
		next[side]++
	}
	return s.err
}

func (s *search) visit(g goal, side int) error {
	r, row := &s.plan.rules[g.rule], s.data.Row(g.node, index.Forward)
	s.spend(1)
	note := func(node index.Node) { s.named[node] = s.named[node] || side == 0 }
	if slices.Contains(r.contains, s.kind.relation) {
		note(g.node)
	}
	follow := func(via *step, to func(index.Node)) error {
		for edge := range row.Edges(via.label) {
			ok, err := s.holds(via, g.node, edge)
			if err != nil || !s.spend(1) {
				return err
			}
			if ok {
				to(edge.Node())
			}
		}
		return nil
	}
	for i := range r.grants {
		if grant := &r.grants[i]; s.kind.canUse(grant) {
			to := note
			if grant.wildcard {
				to = func(index.Node) { s.wildcard = true }
			}
			if err := follow(grant, to); err != nil {
				return err
			}
		}
	}
	for i := range r.hops {
		if hop := &r.hops[i]; s.leads[hop.target] {
			if err := follow(hop, func(node index.Node) { s.reached[side].add(goal{hop.target, node}) }); err != nil {
				return err
			}
		}
	}
	for _, o := range r.operands {
		if to := side; s.leads[o.rule] {
			if o.negated {
				to = 1 - side
			}
			s.reached[to].add(goal{o.rule, g.node})
		}
	}
	return nil
}

func (s *search) candidates(object, userRelation string) []candidate {
	candidates := make([]candidate, 0, len(s.named)+1)
	for node := range s.named {
		name := s.data.Name(node)
		if node == index.Absent { // a userset of the object itself, which no tuple names
			name = object
		}
		if userRelation != "" {
			name += "#" + userRelation
		}
		candidates = append(candidates, candidate{name: name, node: node})
	}
	return candidates
}
