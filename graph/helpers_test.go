package graph_test

import (
	"testing"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

const testModel = `
model
  schema 1.1
type user
type group
  relations
    define member: [user, user:*, group#member]
type folder
  relations
    define parent: [folder]
    define banned: [user, group#member] or banned from parent
    define viewer: [user, user:*, user with weekday, group#member] or viewer from parent
    define can_view: viewer but not banned
    define inherits: ([user] or inherits from parent) but not banned
    define alternates: [user] but not alternates from parent
condition weekday(day: int) {
  day < 6
}
`

func parse(t testing.TB, text string) tuple.Tuple {
	t.Helper()
	tp, err := tuple.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return tp
}

func indexOf(t testing.TB, tuples ...string) *graph.Index {
	return edited(t, graph.NewIndex(), tuples...)
}

// edited writes the tuples, and deletes those that begin with "-".
func edited(t testing.TB, ix *graph.Index, tuples ...string) *graph.Index {
	edit := ix.Edit()
	for _, text := range tuples {
		if text[0] == '-' {
			edit.Delete(parse(t, text[1:]))
		} else {
			edit.Write(parse(t, text))
		}
	}
	next, _ := edit.Finish()
	return next
}

// queryOn returns a query on the tuples under testModel.
func queryOn(t testing.TB, tuples ...string) graph.Query {
	t.Helper()
	model, err := schema.Parse([]byte(testModel))
	if err != nil {
		t.Fatal(err)
	}
	ix := indexOf(t, tuples...)
	return graph.Query{Index: ix, Plan: ix.Compile(model)}
}

func wantCheck(t testing.TB, q graph.Query, question string, want bool) {
	t.Helper()
	if got, err := q.Check(t.Context(), parse(t, question)); got != want || err != nil {
		t.Fatalf("Check(%s) = %v, %v; want %v", question, got, err, want)
	}
}
