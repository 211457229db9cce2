package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

func Example() {
	ctx := context.Background()
	eng, err := engine.Open(ctx, engine.Options{InMemory: true}) // or Dir: "data"
	check(err)
	defer eng.Close()
	store, err := eng.EnsureStore(ctx, "docs")
	check(err)

	model, err := schema.Parse([]byte(`
model
  schema 1.1
type user
type group
  relations
    define member: [user, group#member]
type doc
  relations
    define editor: [user, group#member]
    define viewer: [user] or editor
`))
	check(err)
	_, _, err = store.WriteModel(ctx, model)
	check(err)
	_, err = store.Write(ctx, engine.Write{Writes: []tuple.Tuple{
		{Object: "group:eng", Relation: "member", User: "user:ann"},
		{Object: "doc:plan", Relation: "editor", User: "group:eng#member"},
	}})
	check(err)

	allowed, err := store.Check(ctx, "user:ann", "viewer", "doc:plan")
	check(err)
	fmt.Println(allowed)

	view, err := store.View(ctx, engine.Consistency{})
	check(err)
	docs, _, err := view.ListObjects(ctx, "user:ann", "viewer", "doc", engine.Page{})
	check(err)
	fmt.Println(docs)
	why, err := view.Explain(ctx, tuple.Tuple{Object: "doc:plan", Relation: "viewer", User: "user:ann"})
	check(err)
	fmt.Println(why.Tuples)
	// Output:
	// true
	// [doc:plan]
	// [doc:plan#editor@group:eng#member group:eng#member@user:ann]
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
