package graph

import (
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
	"github.com/tuplewood/tuplewood/tuple"
)

// ListObjects returns, sorted, the objects of a type for which [Query.Check]
// allows the user the relation. It walks from the user, so its work follows
// what the user can reach and not the size of the index.
func (q Query) ListObjects(ctx context.Context, user, relation, objectType string, page Page) ([]string, error) {
	e, err := q.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer e.end()
	target, err := e.plan.ruleOf(objectType, relation)
	if err != nil {
		return nil, err
	}
	s, err := e.subjectOf(user)
	if err != nil {
		return nil, err
	}
	e.about(s)
	e.view = nil // one list would fill the cache with answers that nobody asks for again

	e.startWalk(&e.listing, target)
	if e.listing.allowance = noLimit; !e.advance(&e.listing) {
		return nil, e.err
	}
	e.arrivals = e.listing.appendArrivals(e.arrivals[:0])
	e.candidates = slices.Grow(e.candidates[:0], len(e.arrivals))
	candidates := e.candidates[:len(e.arrivals)]
	defer clear(candidates) // the names would keep deleted pages alive
	for i, node := range e.arrivals {
		candidates[i] = candidate{name: e.data.Name(node), node: node}
		if node == index.OtherAbsent { // a userset's own object, which no tuple names
			candidates[i].name, _ = tuple.SplitUser(user)
		}
	}

	size := len(candidates)
	if page.Limit > 0 {
		size = min(size, page.Limit)
	}
	objects := make([]string, 0, size)
	for c := range inOrder(candidates, page) {
		if !e.plan.rules[target].flat {
			allowed, err := e.verdict(e.solve(goal{target, c.node}))
			if err != nil {
				return nil, err
			}
			if !allowed {
				continue
			}
		}
		if objects = append(objects, c.name); len(objects) == page.Limit {
			break
		}
	}
	return objects, nil
}
