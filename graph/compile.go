package graph

import (
	"slices"
	"sync/atomic"

	"github.com/tuplewood/tuplewood/graph/internal/index"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

// flattenLimit is how many relations one rule absorbs. Past it they become
// operands, which keeps a plan's size in proportion to its schema's.
const flattenLimit = 16

var planIDs atomic.Uint64

// Compile makes a plan for ix and every index edited from it.
func (ix *Index) Compile(s *schema.Schema) *Plan {
	p := &Plan{id: planIDs.Add(1), schema: s, lineage: ix.data.Lineage, types: map[string]*objectType{}}
	c := compiler{Plan: p}
	c.declare()
	for id := range ruleID(len(c.drafts)) {
		c.drafts[id].source = c.sourceOf(c.drafts[id])
	}
	for id, relations := ruleID(0), ruleID(len(c.drafts)); id < relations; id++ {
		r := c.drafts[id]
		r.contains = []ruleID{id}
		c.define(r, id, r.source.rule)
	}
	c.link()
	return p
}

// A compiler keeps rules behind pointers while their list still grows.
type compiler struct {
	*Plan
	drafts []*rule
}

func (c *compiler) declare() {
	for _, name := range c.schema.Types() {
		typ := &objectType{name, name + ":" + tuple.Wildcard, map[string]ruleID{}}
		c.types[name] = typ
		for _, relation := range c.schema.Relations(name) {
			typ.relations[relation] = ruleID(len(c.drafts))
			c.drafts = append(c.drafts, &rule{typ: typ, relation: relation})
		}
	}
}

func (c *compiler) sourceOf(r *rule) *source {
	relation, _ := c.schema.Relation(r.typ.name, r.relation)
	src := &source{rule: relation.Rule}
	for _, subject := range relation.Subjects {
		label := c.lineage.Intern(index.Shape{
			ObjectType: r.typ.name, Relation: r.relation,
			UserType: subject.Type, UserRelation: subject.Relation,
			Wildcard: subject.Wildcard, Condition: subject.Condition,
		})
		s := step{
			label: label, topic: c.lineage.Info(label).Topic, target: noRule,
			userType: c.types[subject.Type], wildcard: subject.Wildcard, userset: subject.Relation != "",
		}
		if s.userset {
			s.target = s.userType.relations[subject.Relation]
		}
		if subject.Condition != "" {
			s.condition, _ = c.schema.Condition(subject.Condition)
		}
		if !slices.Contains(src.steps, s) {
			src.steps = append(src.steps, s)
		}
	}
	return src
}

func isUnion(expr schema.Rule) bool {
	return expr.Op != schema.Intersection && expr.Op != schema.Exclusion
}

// define makes r mean expr, which is part of the relation owner.
func (c *compiler) define(r *rule, owner ruleID, expr schema.Rule) {
	if isUnion(expr) {
		c.absorb(r, owner, expr)
		return
	}
	r.all = true
	for i, part := range expr.Operands {
		r.operands = append(r.operands, operand{c.ruleFor(owner, part), expr.Op == schema.Exclusion && i > 0})
	}
}

func (c *compiler) ruleFor(owner ruleID, expr schema.Rule) ruleID {
	of := c.drafts[owner]
	if expr.Op == schema.Computed {
		return of.typ.relations[expr.Relation]
	}
	id, r := ruleID(len(c.drafts)), &rule{typ: of.typ, relation: of.relation}
	c.drafts = append(c.drafts, r)
	c.define(r, owner, expr)
	return id
}

// absorb adds expr to the union r.
func (c *compiler) absorb(r *rule, owner ruleID, expr schema.Rule) {
	switch expr.Op {
	case schema.Direct:
		for _, s := range c.drafts[owner].source.steps {
			if s.userset {
				r.hops = append(r.hops, s)
			} else {
				r.grants = append(r.grants, s)
			}
		}
	case schema.From:
		r.hops = append(r.hops, hopsFrom(c.drafts[r.typ.relations[expr.Tupleset]].source, expr.Relation)...)
	case schema.Computed:
		switch id := r.typ.relations[expr.Relation]; {
		case slices.Contains(r.contains, id):
		case isUnion(c.drafts[id].source.rule) && len(r.contains) < flattenLimit:
			r.contains = append(r.contains, id)
			c.absorb(r, id, c.drafts[id].source.rule)
		default:
			r.operands = append(r.operands, operand{rule: id})
		}
	case schema.Union:
		for _, part := range expr.Operands {
			c.absorb(r, owner, part)
		}
	case schema.Intersection, schema.Exclusion:
		r.operands = append(r.operands, operand{rule: c.ruleFor(owner, expr)})
	}
}

// hopsFrom returns the hops of "relation from tupleset". A type that lacks the
// relation contributes nobody.
func hopsFrom(tupleset *source, relation string) []step {
	var hops []step
	for _, s := range tupleset.steps {
		if target, ok := s.userType.relations[relation]; ok && !s.userset && !s.wildcard {
			s.target = target
			hops = append(hops, s)
		}
	}
	return hops
}

// withoutImplied drops each hop whose target is absorbed in the target of
// another over the same tuples. With nested levels, "read from parent" makes
// "write from parent" redundant, and a walk up a tree is made once and not once
// for each level.
func (c *compiler) withoutImplied(hops []step) (kept []step) {
	type lead struct {
		label  index.Label
		target ruleID
	}
	implied := map[lead]bool{}
	for _, s := range hops {
		for _, absorbed := range c.drafts[s.target].contains[1:] {
			// Two relations that absorbed each other would both be dropped.
			if !slices.Contains(c.drafts[absorbed].contains, s.target) {
				implied[lead{s.label, absorbed}] = true
			}
		}
	}
	for _, s := range hops {
		if !implied[lead{s.label, s.target}] {
			kept, implied[lead{s.label, s.target}] = append(kept, s), true
		}
	}
	return kept
}

// link moves the rules into the plan, and works out what depends on the whole.
func (c *compiler) link() {
	c.rules = make([]rule, len(c.drafts))
	inputs := make([]int, len(c.drafts))
	var complex, leaves []ruleID
	for id, d := range c.drafts {
		r := &c.rules[id]
		r.typ, r.relation, r.source, r.contains = d.typ, d.relation, d.source, d.contains
		r.all, r.grants, r.hops, r.operands = d.all, d.grants, c.withoutImplied(d.hops), d.operands
		r.flat, r.recursive = !r.all, true
		for _, s := range slices.Concat(r.grants, r.hops) {
			r.topics = append(r.topics, s.topic)
			r.flat = r.flat && s.condition == nil
		}
		slices.Sort(r.topics)
		r.topics = slices.Compact(r.topics)
		for _, s := range r.hops {
			c.rules[s.target].dependents = append(c.rules[s.target].dependents, ruleID(id))
		}
		for _, o := range r.operands {
			c.rules[o.rule].dependents = append(c.rules[o.rule].dependents, ruleID(id))
		}
		if !r.flat {
			complex = append(complex, ruleID(id))
		}
		if inputs[id] = len(r.hops) + len(r.operands); inputs[id] == 0 {
			leaves = append(leaves, ruleID(id))
		}
	}
	for id, depends := range c.dependingOn(complex) {
		c.rules[id].flat = !depends
	}
	// Peeling off the rules with no inputs left leaves those that reach a cycle.
	for i := 0; i < len(leaves); i++ {
		c.rules[leaves[i]].recursive = false
		for _, id := range c.rules[leaves[i]].dependents {
			if inputs[id]--; inputs[id] == 0 {
				leaves = append(leaves, id)
			}
		}
	}
}

// dependingOn marks the given rules and every rule that leads to one of them.
func (p *Plan) dependingOn(rules []ruleID) []bool {
	marked := make([]bool, len(p.rules))
	for i := 0; i < len(rules); i++ {
		if !marked[rules[i]] {
			marked[rules[i]] = true
			rules = append(rules, p.rules[rules[i]].dependents...)
		}
	}
	return marked
}
