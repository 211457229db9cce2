package tuple

import (
	"cmp"
	"strings"
)

// Wildcard is the id that stands for every object of a type, as in "user:*".
const Wildcard = "*"

// A Tuple relates a user to an object. Tuples are comparable.
type Tuple struct {
	Object    string    `json:"object"`   // type:id
	Relation  string    `json:"relation"` // a relation of the object's type
	User      string    `json:"user"`     // type:id, type:id#relation or type:*
	Condition Condition `json:"condition,omitzero"`
}

// A Condition names an expression in the schema and fixes some of its
// parameters. The zero Condition always holds.
type Condition struct {
	Name    string  `json:"name"`
	Context Context `json:"context,omitzero"`
}

// Key returns t without its condition: the part that identifies it.
func (t Tuple) Key() Tuple {
	t.Condition = Condition{}
	return t
}

// Compare orders tuples by object, relation and user, ignoring conditions.
func Compare(a, b Tuple) int {
	if c := strings.Compare(a.Object, b.Object); c != 0 {
		return c
	}
	return cmp.Or(strings.Compare(a.Relation, b.Relation), strings.Compare(a.User, b.User))
}

// TypeOf returns the type of an object or user: "group" for "group:eng#member".
func TypeOf(name string) string {
	typ, _, _ := strings.Cut(name, ":")
	return typ
}

// SplitUser separates a userset's object from its relation. The relation is
// empty when the user is an object or a wildcard.
func SplitUser(user string) (object, relation string) {
	object, relation, _ = strings.Cut(user, "#")
	return object, relation
}

// IsWildcard reports whether user has the form "type:*".
func IsWildcard(user string) bool {
	return strings.HasSuffix(user, ":"+Wildcard)
}
