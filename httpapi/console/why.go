package console

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/tuple"
)

// A chain of groups or folders can be thousands long, and a page cannot.
const (
	maxSteps = 300
	maxDepth = 24
)

// A reason is one step of an explanation in words, and those that lead to it.
type reason struct {
	Kind              graph.StepKind
	Text              string
	Object, Name, URL string // of what the text ends with
	Tuple             string // the stored tuple, if the step is one
	Because           []*reason
}

type whyPage struct {
	Asked, Allowed, Cut bool
	User, Action        string
	Reasons             []*reason
}

func showWhy(v *visit) error {
	p := whyPage{Action: cmp.Or(v.Field("action"), "can_view")}
	if v.Field("user") != "" {
		if err := v.complain(p.explain(v)); err != nil {
			return err
		}
	}
	return v.render("why", "Why?", p)
}

func (p *whyPage) explain(v *visit) (err error) {
	if p.User, err = v.chosenUser(); err != nil {
		return err
	}
	e, err := v.dir.Explain(v.ctx, p.User, p.Action, v.Object.Object)
	if err != nil {
		return err
	}
	p.Asked, p.Allowed, p.Cut = true, e.Allowed, e.Truncated || len(e.Steps) > maxSteps
	top := &reason{}
	open := []*reason{top} // open[d] is the parent of a step at depth d
	for _, step := range e.Steps[:min(len(e.Steps), maxSteps)] {
		open = open[:min(step.Depth+1, len(open), maxDepth)]
		r, parent := v.reasonFor(step), open[len(open)-1]
		parent.Because, open = append(parent.Because, r), append(open, r)
	}
	p.Reasons = top.Because
	return nil
}

func (v *visit) reasonFor(step graph.Step) *reason {
	object, relation := tuple.SplitUser(step.Userset)
	if step.Userset == "" {
		object, relation = step.Tuple.Object, step.Tuple.Relation
	}
	typ := v.TypeOf(object)
	r := &reason{Kind: step.Kind, Object: object, Name: strings.TrimPrefix(object, "group:")}
	if typ.Name != "" {
		r.Name, r.URL = v.NameOf(object), v.URL(object, "/sharing")
	}
	// The words for having the relation, for lacking it, and for lacking a tuple.
	has, lacks, missing := "has “"+relation+"” on", "does not have “"+relation+"” on", "no “"+relation+"” tuple on"
	switch action := strings.ToLower(label(relation)); {
	case slices.Contains(typ.Actions, relation):
		has, lacks = "can "+action+":", "cannot "+action+":"
	case slices.Contains(typ.Levels, relation):
		has, lacks, missing = "has "+label(relation)+" on", "does not have "+label(relation)+" on", "no grant of "+label(relation)+" on"
	case relation == "public":
		has, lacks, missing = "published:", "not published:", "not published:"
	case relation == "member":
		has, lacks, missing = "is in", "is not in", "not listed in"
	}
	switch step.Kind {
	case graph.StepHas:
		r.Text = capital(has)
	case graph.StepLacks:
		r.Text = capital(lacks)
	case graph.StepMissing:
		r.Text = capital(missing)
	case graph.StepExcluded:
		r.Text = "Ruled out by an exception to “" + relation + "” on"
	case graph.StepCircular:
		r.Text = "“" + relation + "” depends on its own negation on"
	case graph.StepTuple, graph.StepCondition:
		r.Text, r.Tuple = v.tupleWords(step.Tuple), step.Tuple.String()
		if step.Kind == graph.StepCondition {
			r.Text = "Only under a condition that does not hold: " + r.Text
		}
	}
	return r
}

func (v *visit) tupleWords(t tuple.Tuple) string {
	switch {
	case slices.Contains(v.TypeOf(t.Object).Levels, t.Relation):
		return label(t.Relation) + " is granted to " + who(t.User) + " on"
	case t.Relation == "member":
		return who(t.User) + " is listed in"
	case t.Relation == "parent":
		return v.NameOf(t.User) + " contains"
	case t.Relation == "uses":
		return v.NameOf(t.User) + " is used by"
	}
	return "“" + t.Relation + "” is set for " + who(t.User) + " on"
}
