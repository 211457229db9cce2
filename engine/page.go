package engine

import (
	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/engine/internal/token"
)

// MaxPageSize is the most items that one page can be asked to hold.
const MaxPageSize = 100_000

// A Page asks for part of a list. The zero Page asks for all of it.
//
// Each page is answered at the revision that is current then, and goes on
// after the last item of the one before. So writes between pages never repeat
// or skip an item that was there throughout.
type Page struct {
	Size  int    // the most items to return; 0 is no limit
	Token string // from the previous page of the same list
}

// start returns the position that the page begins after.
func (p Page) start(scope token.Scope) (string, error) {
	if p.Size < 0 || p.Size > MaxPageSize {
		return "", fault.New(ErrInvalid, "the page size must be between 1 and %d", MaxPageSize)
	}
	return scope.Decode(p.Token)
}

// limit is how many items to fetch: one more than fit, to learn if there are more.
func (p Page) limit() int {
	if p.Size == 0 {
		return 0
	}
	return p.Size + 1
}

// cut returns the items that fit the page and, if there are more, the token for them.
func cut[T any](items []T, p Page, scope token.Scope, position func(T) string) ([]T, string) {
	if p.Size == 0 || len(items) <= p.Size {
		return items, ""
	}
	return items[:p.Size], scope.Encode(position(items[p.Size-1]))
}
