package layout

import (
	"slices"

	"github.com/tuplewood/tuplewood/schema"
)

// The walks below follow computed relations, which a valid schema never has in
// a cycle. Each remembers what it has seen, so shared relations cost once.

func isDirect(r schema.Rule) bool { return r.Op == schema.Direct }

func (l *Layout) rule(typ, relation string) (schema.Rule, bool) {
	r, ok := l.Schema.Relation(typ, relation)
	return r.Rule, ok
}

// grants reports whether a rule is sure to hold when the wanted leaves do.
func (l *Layout) grants(typ string, rule schema.Rule, wanted func(schema.Rule) bool) bool {
	return l.holds(typ, rule, wanted, false, map[string]bool{})
}

// holds is grants, with the choice of taking each "but not" as not applying.
func (l *Layout) holds(typ string, rule schema.Rule, wanted func(schema.Rule) bool, lenient bool, seen map[string]bool) bool {
	holds := func(r schema.Rule) bool { return l.holds(typ, r, wanted, lenient, seen) }
	switch {
	case wanted(rule):
		return true
	case rule.Op == schema.Computed:
		if _, ok := seen[rule.Relation]; !ok {
			next, _ := l.rule(typ, rule.Relation)
			seen[rule.Relation] = holds(next)
		}
		return seen[rule.Relation]
	case rule.Op == schema.Union:
		return slices.ContainsFunc(rule.Operands, holds)
	case rule.Op == schema.Intersection:
		return !slices.ContainsFunc(rule.Operands, func(r schema.Rule) bool { return !holds(r) })
	}
	return rule.Op == schema.Exclusion && lenient && holds(rule.Operands[0])
}

func computed(relation string) schema.Rule {
	return schema.Rule{Op: schema.Computed, Relation: relation}
}

func is(relation string) func(schema.Rule) bool {
	return func(r schema.Rule) bool { return r.Op == schema.Computed && r.Relation == relation }
}

// includes reports whether one relation brings another with it. A level stays
// a level when the schema takes it away from some, such as blocked users.
func (l *Layout) includes(typ, higher, lower string) bool {
	return l.holds(typ, computed(lower), is(higher), true, map[string]bool{})
}

// follows reports whether a relation on a folder brings the same relation on
// an object of the type in it.
func (l *Layout) follows(typ, relation string) bool {
	rule, ok := l.rule(typ, relation)
	return ok && l.grants(typ, rule, func(r schema.Rule) bool {
		return r.Op == schema.From && r.Tupleset == Parent && r.Relation == relation
	})
}
