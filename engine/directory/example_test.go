package directory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
)

func Example() {
	ctx := context.Background()
	eng, err := engine.Open(ctx, engine.Options{InMemory: true}) // or Dir: "data"
	check(err)
	defer eng.Close()
	store, err := eng.EnsureStore(ctx, "company")
	check(err)
	_, err = directory.Init(ctx, store, "user:ann", directory.Business)
	check(err)
	ann, bob := directory.As(store, "user:ann"), directory.As(store, "user:bob")

	_, err = ann.Create(ctx, directory.NewObject{Object: "folder:sales", Parent: directory.Root, Name: "Sales"})
	check(err)
	_, err = ann.Grant(ctx, "folder:sales", "user:bob", directory.GrantOptions{Level: "read"})
	check(err)
	// The dashboard gets a snapshot of the folder's grants, Bob's included.
	_, err = ann.Create(ctx, directory.NewObject{Object: "dashboard:q3", Parent: "folder:sales", Name: "Q3"})
	check(err)

	q3, err := bob.Lookup(ctx, "/sales/q3")
	check(err)
	fmt.Println(q3.Path, q3.Level, q3.Actions)
	_, err = bob.Delete(ctx, "dashboard:q3", false)
	fmt.Println(err)

	entries, _, err := ann.Audit(ctx, directory.AuditQuery{Object: "dashboard:q3"}, engine.Page{})
	check(err)
	for _, e := range entries {
		fmt.Println(e.Actor, e.Action, e.Path, e.Allowed)
	}
	// Output:
	// /Sales/Q3 read [can_view can_copy]
	// user:bob cannot delete: can_delete on dashboard:q3 needs the level admin
	// user:bob delete /Sales/Q3 false
	// user:ann create /Sales/Q3 true
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
