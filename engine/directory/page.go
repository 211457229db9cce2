package directory

import (
	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/internal/token"
)

// A pager gathers one page of a list whose items come in order of position.
type pager[T any] struct {
	scope token.Scope
	size  int
	after string // the position that the page begins after, and then its last

	items []T // never nil
	next  string
}

// newPager begins a page of the list that the call's action and the given
// parameters select.
func newPager[T any](c *call, page engine.Page, parameters ...string) (*pager[T], error) {
	if page.Size < 0 || page.Size > engine.MaxPageSize {
		return nil, invalid("the page size must be between 1 and %d", engine.MaxPageSize)
	}
	scope := append(token.Scope{c.store.Info().ID, c.attempt.Action, c.attempt.Object, c.name}, parameters...)
	after, err := scope.Decode(page.Token)
	return &pager[T]{scope: scope, size: page.Size, after: after, items: []T{}}, err
}

// add takes the next item, and reports whether the page had room for it.
func (p *pager[T]) add(item T, position string) bool {
	if p.size > 0 && len(p.items) == p.size {
		p.next = p.scope.Encode(p.after)
		return false
	}
	p.items, p.after = append(p.items, item), position
	return true
}

func paged[T any](p *pager[T], err error) ([]T, string, error) {
	if err != nil {
		return nil, "", err
	}
	return p.items, p.next, nil
}
