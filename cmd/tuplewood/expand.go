package main

import (
	"slices"
	"strings"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/client"
	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/display"
	"github.com/tuplewood/tuplewood/tuple"
)

type expandCmd struct {
	Relation string `arg:"" help:"Such as can_view."`
	Object   string `arg:"" help:"A type:id, or with --actor a /path."`
	Shallow  bool   `help:"Show one level, and do not follow groups or other relations."`
	queryFlags
}

func (expandCmd) Help() string {
	return `Follows groups and other relations down to users. Each is drawn once, so cycles are safe. Conditions are shown, not evaluated.

	tuplewood expand can_view dashboard:sales`
}

// A treeNode is the API's form of a relation's rule, with tuples at its leaves.
type treeNode struct {
	Name                string
	Reference           bool
	Union, Intersection *struct{ Nodes []treeNode }
	Difference          *struct{ Base, Subtract treeNode }
	Leaf                *treeLeaf
}

type treeLeaf struct {
	Users          struct{ Users []string }
	Computed       *struct{ Userset string }
	TupleToUserset struct {
		Tupleset string
		Computed []struct{ Userset string }
	}
	Conditions map[string]tuple.Condition
	Expanded   []treeNode
}

func (c *expandCmd) Run(a *app) error {
	if err := a.resolve(&c.Object); err != nil {
		return err
	}
	r, err := c.post(a, "expand", client.Fields{"tuple_key": client.Fields{"relation": c.Relation, "object": c.Object}, "recursive": !c.Shallow})
	if err != nil {
		return err
	}
	return call(a, r, func(reply struct {
		Tree      struct{ Root treeNode }
		Continued []treeNode
	}) {
		var d drawing
		for _, root := range slices.Concat([]treeNode{reply.Tree.Root}, reply.Continued) {
			d.userset(0, root.Name, root)
		}
		a.out.Outline(d)
	})
}

type drawing []display.Item

func (d *drawing) line(depth int, text string) {
	*d = append(*d, display.Item{Depth: depth, Text: text})
}

// userset draws a label, and under it whoever is in n.
func (d *drawing) userset(depth int, label string, n treeNode) {
	if n.Reference {
		d.line(depth, label+" (drawn elsewhere)")
		return
	}
	d.line(depth, label)
	heading := len(*d) - 1
	if d.rule(depth+1, n); len(*d) == heading+1 {
		(*d)[heading].Text += " (nobody)"
	}
}

// rule draws a union's parts as siblings: any one line is enough to be in a set.
func (d *drawing) rule(depth int, n treeNode) {
	switch {
	case n.Union != nil:
		for _, part := range n.Union.Nodes {
			d.rule(depth, part)
		}
	case n.Intersection != nil:
		d.line(depth, "those who are")
		label := "in"
		for _, part := range n.Intersection.Nodes {
			d.userset(depth+1, label, part)
			label = "and in"
		}
	case n.Difference != nil:
		d.line(depth, "those who are")
		d.userset(depth+1, "in", n.Difference.Base)
		d.userset(depth+1, "but not in", n.Difference.Subtract)
	case n.Leaf != nil:
		d.leaf(depth, n.Leaf)
	}
}

func (d *drawing) leaf(depth int, leaf *treeLeaf) {
	members, via := leaf.Users.Users, ""
	if leaf.Computed != nil {
		members = append(members, leaf.Computed.Userset)
	}
	for _, from := range leaf.TupleToUserset.Computed {
		members, via = append(members, from.Userset), " from "+leaf.TupleToUserset.Tupleset
	}
	expanded := map[string]treeNode{}
	for _, n := range leaf.Expanded {
		if _, seen := expanded[n.Name]; !seen {
			expanded[n.Name] = n
		}
	}
	for _, member := range members {
		label := member + via + conditionText(leaf.Conditions[member])
		if n, ok := expanded[member]; ok {
			d.userset(depth, label, n)
		} else {
			d.line(depth, label)
		}
	}
}

// conditionText returns what follows a user in a tuple's text: " with" and the
// condition, or nothing.
func conditionText(c tuple.Condition) string {
	return strings.TrimPrefix(tuple.Tuple{Condition: c}.String(), "#@")
}
