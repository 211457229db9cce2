package schema_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

func ExampleParse_mistakes() {
	_, err := schema.Parse([]byte(`model
  schema 1.1
type user
type document
  relations
    define owner: [usr]
    define viewer: [user] or onwer
`))
	fmt.Println(err)
	// Output:
	// line 6, column 20: document#owner: type "usr" is not defined; did you mean "user"?
	// line 7, column 30: document#viewer: type "document" has no relation "onwer"; did you mean "owner"?
}

func ExampleCondition_Eval() {
	s, err := schema.Parse([]byte(`model
  schema 1.1
type user
type document
  relations
    define viewer: [user with before]

condition before(now: timestamp, end: timestamp) {
  now < end
}`))
	if err != nil {
		log.Fatal(err)
	}
	grant, _ := tuple.Parse(`document:plan#viewer@user:ann with before {"end":"2030-01-01T00:00:00Z"}`)
	request, _ := tuple.ParseContext([]byte(`{"now":"2029-06-01T12:00:00Z"}`))

	before, _ := s.Condition(grant.Condition.Name)
	fmt.Println(before.Eval(context.Background(), grant.Condition.Context, schema.NewParams(request)))
	// Output: true <nil>
}
