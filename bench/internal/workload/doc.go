// Package workload makes seeded permission data, and questions about it with
// their right answers.
//
// A [World] is a company: users in nested groups, and a tree of folders and
// objects up to ten deep. One seed and size give the same world on any machine.
// Its [Model] says how grants reach an object. The answers come from the world's
// own tables, by rules written out in answers.go, and owe nothing to the packages
// under test.
//
// [DeepTree] and [DeepGroups] are the long chains on which a cache should pay.
package workload

import (
	"iter"

	"github.com/tuplewood/tuplewood/tuple"
)

// A Check is a question and its right answer.
type Check struct {
	User, Relation, Object string
	Allowed                bool
}

// A List asks for a user's objects of one type. Objects is the right answer, sorted.
type List struct {
	User, Relation, Type string
	Objects              []string
}

// Data is what a store is loaded with.
type Data struct {
	Schema string
	Tuples iter.Seq[tuple.Tuple]
}
