package graph

import (
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
	"github.com/tuplewood/tuplewood/tuple"
)

// An Explanation is a check's answer with its reasons.
type Explanation struct {
	Allowed bool `json:"allowed"`
	// Tuples, for an allow, grant it: from the object down to the user.
	Tuples []tuple.Tuple `json:"tuples"`
	// Blocked, for a denial, has the tuples that make an exclusion apply, and
	// those that would count if their condition held.
	Blocked []tuple.Tuple `json:"blocked"`
	// Missing, for a denial, has the usersets (object#relation) that the user
	// could be added to. Under an intersection one is not enough.
	Missing []string `json:"missing"`
	// Steps is the reasoning as an outline: a tree, listed parents first.
	Steps []Step `json:"steps"`
	// Truncated says that a denial had more dead ends than are listed.
	Truncated bool `json:"truncated,omitempty"`
}

// A Step is one line of an explanation's outline.
type Step struct {
	Depth   int         `json:"depth"`
	Kind    StepKind    `json:"kind"`
	Userset string      `json:"userset,omitempty"`
	Tuple   tuple.Tuple `json:"tuple,omitzero"`
}

// A StepKind says what a [Step] states.
type StepKind string

// The kinds of step. A step has either a Userset or a Tuple.
const (
	StepHas       StepKind = "has"       // the user is in Userset
	StepLacks     StepKind = "lacks"     // the user is not in Userset
	StepExcluded  StepKind = "excluded"  // a "but not" of Userset applies, for the reasons below it
	StepCircular  StepKind = "circular"  // Userset depends on its own negation
	StepMissing   StepKind = "missing"   // no tuple puts the user in Userset
	StepTuple     StepKind = "tuple"     // Tuple is stored, and counts
	StepCondition StepKind = "condition" // Tuple is stored, but its condition does not hold
)

// mostDeadEnds bounds the outline of a denial, which can fan out over a whole
// organisation. A proof and the blocking tuples are never cut.
const mostDeadEnds = 500

// Explain answers as [Query.Check] does, and says why.
func (q Query) Explain(ctx context.Context, t tuple.Tuple) (Explanation, error) {
	e, err := q.begin(ctx)
	if err != nil {
		return Explanation{}, err
	}
	defer e.end()
	root, err := e.pose(t)
	if err != nil {
		return Explanation{}, err
	}
	e.view, e.notes.explaining = nil, true
	x := explainer{evaluator: e, object: t.Object, seen: map[goal]bool{}, listed: map[Step]bool{}}
	x.Tuples, x.Blocked, x.Missing = []tuple.Tuple{}, []tuple.Tuple{}, []string{}
	if x.Allowed, err = e.verdict(e.solve(root)); err != nil {
		return Explanation{}, err
	}
	for x.todo = []task{{goal: root}}; len(x.todo) > 0 && e.spend(1); {
		next := x.todo[len(x.todo)-1]
		x.todo = x.todo[:len(x.todo)-1]
		first := len(x.todo)
		x.do(next)
		slices.Reverse(x.todo[first:])
	}
	if e.err != nil {
		return Explanation{}, e.err
	}
	return x.Explanation, nil
}

type explainer struct {
	*evaluator
	Explanation
	object string
	todo   []task
	seen   map[goal]bool
	listed map[Step]bool // what Tuples, Blocked and Missing already have
}

// A task is a goal to explain, after the step that leads to it, if any.
type task struct {
	goal
	depth int
	via   Step
}

func (x *explainer) userset(g goal) string {
	return x.nameOf(g.node, x.object) + "#" + x.plan.rules[g.rule].relation
}

// note adds a step to the outline, and what it names to the right list.
func (x *explainer) note(depth int, s Step, proves bool) {
	isNew := !x.listed[s]
	switch full := len(x.Steps) >= mostDeadEnds; {
	case proves && x.Allowed:
		if isNew && s.Kind == StepTuple {
			x.Tuples, x.listed[s] = append(x.Tuples, s.Tuple), true
		}
	case proves || s.Kind == StepCondition:
		if isNew && s.Tuple.Object != "" {
			x.Blocked, x.listed[s] = append(x.Blocked, s.Tuple), true
		}
	case full:
		x.Truncated = true
		return
	case s.Kind == StepMissing && isNew:
		x.Missing, x.listed[s] = append(x.Missing, s.Userset), true
	}
	if n := len(x.Steps); n > 0 {
		depth = min(depth, x.Steps[n-1].Depth+1) // its parents may have been cut
	}
	s.Depth = depth
	x.Steps = append(x.Steps, s)
}

func (x *explainer) do(t task) {
	g := x.solve(t.goal)
	r, holds := &x.plan.rules[t.rule], g.value == yes
	if t.via.Kind != "" {
		x.note(t.depth, t.via, holds || t.via.Kind == StepExcluded)
		t.depth++
	}
	if r.source != nil {
		kind := StepLacks
		if holds {
			kind = StepHas
		} else if g.value == unknown && g.doubt == paradox {
			kind = StepCircular
		}
		x.note(t.depth, Step{Kind: kind, Userset: x.userset(t.goal)}, holds)
		t.depth++
	}
	if x.seen[t.goal] || x.subject.is(t.goal, r) {
		return
	}
	switch x.seen[t.goal] = true; {
	case r.all:
		x.doOperands(t, r, holds)
	case holds:
		x.prove(t, r, g.order)
	default:
		x.refute(t, r)
	}
}

// doOperands explains an intersection or exclusion: by all its operands if it
// holds, else by those that fail it.
func (x *explainer) doOperands(t task, r *rule, holds bool) {
	for _, o := range r.operands {
		next := task{goal: goal{o.rule, t.node}, depth: t.depth}
		switch value := x.solve(next.goal).value; {
		case holds && o.negated && x.Allowed: // absence needs no proof
			continue
		case !holds && o.negated && value != no:
			next.via = Step{Kind: StepExcluded, Userset: x.userset(t.goal)}
		case !holds && (o.negated || value == yes):
			continue
		}
		x.todo = append(x.todo, next)
	}
}

// prove follows one input that was true before the gate was, so that a proof
// cannot run in a circle.
func (x *explainer) prove(t task, r *rule, order int32) {
	row := x.data.Row(t.node, index.Forward)
	for i := range r.grants {
		if edge, found := x.subject.edgeIn(&row, &r.grants[i]); found {
			if ok, _ := x.holds(&r.grants[i], t.node, edge); ok {
				x.note(t.depth, Step{Kind: StepTuple, Tuple: x.data.Tuple(t.node, edge)}, true)
				return
			}
		}
	}
	supports := func(input goal) bool {
		g := x.gates[x.gateOf(input)]
		return g.value == yes && g.order < order
	}
	for i := range r.hops {
		for edge := range row.Edges(r.hops[i].label) {
			if input := (goal{r.hops[i].target, edge.Node()}); x.spend(1) && supports(input) {
				if ok, _ := x.holds(&r.hops[i], t.node, edge); ok {
					x.todo = append(x.todo, task{goal: input, depth: t.depth, via: Step{Kind: StepTuple, Tuple: x.data.Tuple(t.node, edge)}})
					return
				}
			}
		}
	}
	for _, o := range r.operands {
		if input := (goal{o.rule, t.node}); supports(input) {
			x.todo = append(x.todo, task{goal: input, depth: t.depth})
			return
		}
	}
}

// refute shows that no input of a union holds.
func (x *explainer) refute(t task, r *rule) {
	row := x.data.Row(t.node, index.Forward)
	for i := range r.grants {
		if edge, found := x.subject.edgeIn(&row, &r.grants[i]); found {
			x.note(t.depth, Step{Kind: StepCondition, Tuple: x.data.Tuple(t.node, edge)}, false)
		}
	}
	var assignable []string
	for _, s := range slices.Concat(r.grants, r.hops) {
		if x.subject.canUse(&s) && !s.userset && s.target == noRule || s.userset && s.target == x.subject.relation {
			if relation := x.data.Info(s.label).Relation; !slices.Contains(assignable, relation) {
				assignable = append(assignable, relation)
				x.note(t.depth, Step{Kind: StepMissing, Userset: x.nameOf(t.node, x.object) + "#" + relation}, false)
			}
		}
	}
	for i := range r.hops {
		for edge := range row.Edges(r.hops[i].label) {
			input, via := goal{r.hops[i].target, edge.Node()}, Step{Kind: StepTuple, Tuple: x.data.Tuple(t.node, edge)}
			if !x.spend(1) {
				return
			}
			if x.solve(input).value == yes { // so it is the tuple's condition that fails
				via.Kind = StepCondition
				x.note(t.depth, via, false)
			} else {
				x.todo = append(x.todo, task{goal: input, depth: t.depth, via: via})
			}
		}
	}
	for _, o := range r.operands {
		x.todo = append(x.todo, task{goal: goal{o.rule, t.node}, depth: t.depth})
	}
}
