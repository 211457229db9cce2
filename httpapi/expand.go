package httpapi

import (
	"net/http"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

// maxTreeDepth is how deep, in JSON objects and lists, a userset may still be
// nested. A userset takes three to nine levels, and common decoders give up
// between 500 and 1,000.
const maxTreeDepth = 300

type expandRequest struct {
	Key struct {
		Relation string `json:"relation"`
		Object   string `json:"object"`
	} `json:"tuple_key"`
	Recursive  bool             `json:"recursive,omitzero"`
	Contextual contextualTuples `json:"contextual_tuples,omitzero"`
	basis
}

type expandResponse struct {
	Tree struct {
		Root *node `json:"root"`
	} `json:"tree"`
	// Continued has the trees of usersets that lie too deep to nest.
	Continued []*node `json:"continued,omitempty"`
}

// A node has its name and exactly one other field.
type node struct {
	Name         string      `json:"name"`
	Leaf         *leaf       `json:"leaf,omitzero"`
	Union        *nodes      `json:"union,omitzero"`
	Intersection *nodes      `json:"intersection,omitzero"`
	Difference   *difference `json:"difference,omitzero"`
	// Reference says that the userset's tree is elsewhere in the reply.
	Reference bool `json:"reference,omitzero"`
}

type nodes struct {
	Nodes []*node `json:"nodes"`
}

type difference struct {
	Base     *node `json:"base"`
	Subtract *node `json:"subtract"`
}

type leaf struct {
	Users    *leafUsers    `json:"users,omitzero"`
	Computed *leafComputed `json:"computed,omitzero"`
	From     *leafFrom     `json:"tupleToUserset,omitzero"`
	// Conditions has, by user or userset, the conditions of the leaf's tuples.
	Conditions map[string]tuple.Condition `json:"conditions,omitempty"`
	// Expanded has, in a recursive reply, a node for each of the leaf's usersets.
	Expanded []*node `json:"expanded,omitempty"`
}

type leafUsers struct {
	Users []string `json:"users"`
}

type leafComputed struct {
	Userset string `json:"userset"`
}

type leafFrom struct {
	Tupleset string         `json:"tupleset"`
	Computed []leafComputed `json:"computed"`
}

func expand(c *call, in *expandRequest) (out expandResponse, err error) {
	if in.Key.Object == "" || in.Key.Relation == "" {
		return out, apierror.New(http.StatusBadRequest, "invalid_expand_input", `the body needs "tuple_key": {"relation": ..., "object": ...}`)
	}
	view, err := c.ask(in.basis, tuple.Context{}, in.Contextual.Keys)
	if err != nil {
		return out, err
	}
	trees, err := view.Expand(c.ctx, in.Key.Relation, in.Key.Object, in.Recursive)
	if err != nil {
		return out, err
	}
	var n nester
	if in.Recursive {
		n.unplaced = make(map[string]*graph.Tree, len(trees))
		for i := range trees {
			n.unplaced[trees[i].Userset] = &trees[i]
		}
		n.unplaced[trees[0].Userset] = nil
	}
	out.Tree.Root = n.place(&trees[0], 0)
	for len(n.queue) > 0 {
		next := n.queue[0]
		n.queue = n.queue[1:]
		*next.node = *n.build(next.tree, next.depth)
	}
	out.Continued = n.continued
	return out, nil
}

// A nester puts each userset's tree under the nearest leaf that leads to it.
type nester struct {
	unplaced  map[string]*graph.Tree // nil for a userset that has its place
	queue     []placement
	continued []*node
}

type placement struct {
	node  *node
	tree  *graph.Tree
	depth int
}

// place returns a node that will hold the tree once the queue has reached it.
func (n *nester) place(tree *graph.Tree, depth int) *node {
	p := placement{new(node), tree, depth}
	n.queue = append(n.queue, p)
	return p.node
}

// nodeDepth is the JSON levels from a node to its children: a field, a list and an item.
const nodeDepth = 3

func (n *nester) build(tree *graph.Tree, depth int) *node {
	result := &node{Name: tree.Userset}
	operands := make([]*node, len(tree.Operands))
	for i := range operands {
		operands[i] = n.build(&tree.Operands[i], depth+nodeDepth)
	}
	switch tree.Op {
	case schema.Union:
		result.Union = &nodes{operands}
	case schema.Intersection:
		result.Intersection = &nodes{operands}
	case schema.Exclusion:
		result.Difference = &difference{operands[0], operands[1]}
	default:
		result.Leaf = n.leaf(tree, depth+nodeDepth)
	}
	return result
}

func (n *nester) leaf(tree *graph.Tree, depth int) *leaf {
	result := new(leaf)
	switch tree.Op {
	case schema.Computed:
		result.Computed = &leafComputed{tree.Members[0].User}
	case schema.From:
		result.From = &leafFrom{tree.Tupleset, convert(tree.Members, func(m graph.Member) leafComputed { return leafComputed{m.User} })}
	default:
		result.Users = &leafUsers{convert(tree.Members, func(m graph.Member) string { return m.User })}
	}
	for _, m := range tree.Members {
		if m.Condition.Name != "" {
			if result.Conditions == nil {
				result.Conditions = map[string]tuple.Condition{}
			}
			result.Conditions[m.User] = m.Condition
		}
		if below, isUserset := n.unplaced[m.User]; isUserset {
			n.unplaced[m.User] = nil
			result.Expanded = append(result.Expanded, n.child(m.User, below, depth))
		}
	}
	return result
}

func (n *nester) child(userset string, tree *graph.Tree, depth int) *node {
	if tree != nil {
		if depth <= maxTreeDepth {
			return n.place(tree, depth)
		}
		n.continued = append(n.continued, n.place(tree, 0))
	}
	return &node{Name: userset, Reference: true}
}
