package graph

import (
	"math"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// A route is the part of a plan that leads to one rule, turned round. Its
// stages are rules, renumbered so that the target is stage 0.
type route struct {
	stages []stage
	grants []feed
}

type stage struct {
	rule    *rule
	feeds   []feed   // tuples that lead from a member of this stage to another
	implies []ruleID // stages of the same object
}

type feed struct {
	*step
	to ruleID // a stage
}

// routeTo returns the route to a rule. Of an intersection or exclusion it has
// only the first operand, which every member must satisfy. So walking it finds
// exactly the objects of a flat rule, and a superset of those of any other.
func (p *Plan) routeTo(target ruleID) *route {
	if known := p.rules[target].route.Load(); known != nil {
		return known
	}
	rt := &route{}
	numbers := map[ruleID]int{}
	stageOf := func(id ruleID) *stage {
		if _, ok := numbers[id]; !ok {
			numbers[id] = len(rt.stages)
			rt.stages = append(rt.stages, stage{rule: &p.rules[id]})
		}
		return &rt.stages[numbers[id]]
	}
	stageOf(target)
	for to := ruleID(0); int(to) < len(rt.stages); to++ {
		r := rt.stages[to].rule
		for i := range r.grants {
			rt.grants = append(rt.grants, feed{&r.grants[i], to})
		}
		for i := range r.hops {
			from := stageOf(r.hops[i].target)
			from.feeds = append(from.feeds, feed{&r.hops[i], to})
		}
		for i, o := range r.operands {
			if i == 0 || !r.all {
				from := stageOf(o.rule)
				from.implies = append(from.implies, to)
			}
		}
	}
	p.rules[target].route.Store(rt)
	return rt
}

// A walk follows a route backwards from the subject. It can be paused.
type walk struct {
	route   *route
	reached goalSet // of stages, and its queue too
	// Where to go on: the next feed of the next goal. The goal -1 is the
	// subject itself, whose feeds are the route's grants.
	goal, feed int
	allowance  int
}

const noLimit = math.MaxInt / 2

func (e *evaluator) startWalk(w *walk, target ruleID) {
	w.route, w.goal, w.feed = e.plan.routeTo(target), -1, 0
	w.reached.reset()
	if e.subject.relation == noRule {
		return
	}
	for number, s := range w.route.stages {
		if g := (goal{ruleID(number), e.subject.node}); e.subject.is(g, s.rule) {
			w.reached.add(g)
		}
	}
}

// advance walks as far as the allowance goes, and reports whether it finished.
func (e *evaluator) advance(w *walk) bool {
	for ; w.goal < 0 && w.feed < len(w.route.grants); w.feed++ {
		if f := w.route.grants[w.feed]; e.subject.canUse(f.step) {
			from := e.subject.node
			if f.wildcard {
				from = e.data.Lookup(f.userType.wildcard)
			}
			if row := e.data.Row(from, index.Reverse); !e.follow(w, f, &row) {
				return false
			}
		}
	}
	if w.goal < 0 {
		w.goal, w.feed = 0, 0
	}
	for ; w.goal < len(w.reached.list); w.goal, w.feed = w.goal+1, 0 {
		g := w.reached.list[w.goal]
		s := &w.route.stages[g.rule]
		if len(s.feeds) > 0 {
			row := e.data.Row(g.node, index.Reverse)
			for ; w.feed < len(s.feeds); w.feed++ {
				if !e.follow(w, s.feeds[w.feed], &row) {
					return false
				}
			}
		}
		for _, to := range s.implies {
			w.reached.add(goal{to, g.node})
		}
		w.allowance -= len(s.implies)
		e.steps += len(s.implies)
	}
	return e.err == nil
}

func (e *evaluator) follow(w *walk, f feed, row *index.Row) bool {
	var span index.Span
	if span.Of(row, f.label); span.Size() > w.allowance {
		return false
	}
	for ; len(span.Run) > 0; span.Next() {
		if !e.spend(len(span.Run)) {
			return false
		}
		w.allowance -= len(span.Run)
		for _, edge := range span.Run {
			w.reached.add(goal{f.to, edge.Node()})
		}
	}
	return true
}

// appendArrivals appends the objects that the walk has reached its target on.
func (w *walk) appendArrivals(nodes []index.Node) []index.Node {
	for _, g := range w.reached.list {
		if g.rule == 0 {
			nodes = append(nodes, g.node)
		}
	}
	return nodes
}
