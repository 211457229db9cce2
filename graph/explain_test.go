package graph_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

func TestExplain(t *testing.T) {
	q := queryOn(t, "folder:a#parent@folder:top", "folder:top#viewer@group:eng#member", "folder:top#banned@user:bob",
		"group:eng#member@user:ann", "group:eng#member@user:bob", "folder:a#viewer@user:cy with weekday",
		"folder:loop#parent@folder:loop", "folder:loop#alternates@user:ann")
	q.Params = schema.NewParams(contextOf(`{"day":7}`))
	for question, want := range map[string]string{
		"folder:a#can_view@user:ann":      "true [folder:a#parent@folder:top folder:top#viewer@group:eng#member group:eng#member@user:ann] [] []",
		"folder:a#can_view@user:bob":      "false [] [folder:a#parent@folder:top folder:top#banned@user:bob] []",
		"folder:a#can_view@user:cy":       "false [] [folder:a#viewer@user:cy with weekday] [folder:a#viewer folder:top#viewer group:eng#member]",
		"folder:new#can_view@user:dee":    "false [] [] [folder:new#viewer]",
		"folder:loop#alternates@user:ann": "false [] [] []",
	} {
		why, err := q.Explain(t.Context(), parse(t, question))
		if got := fmt.Sprint(why.Allowed, why.Tuples, why.Blocked, why.Missing); got != want || err != nil {
			t.Errorf("Explain(%s)\n got %s, %v\nwant %s", question, got, err, want)
		}
	}

	why, _ := q.Explain(t.Context(), parse(t, "folder:a#can_view@user:bob"))
	var outline strings.Builder
	for _, s := range why.Steps {
		fmt.Fprintln(&outline, strings.Repeat(".", s.Depth)+string(s.Kind), s.Userset+strings.TrimSuffix(s.Tuple.String(), "#@"))
	}
	want := `lacks folder:a#can_view
.excluded folder:a#can_view
..has folder:a#banned
...tuple folder:a#parent@folder:top
....has folder:top#banned
.....tuple folder:top#banned@user:bob
`
	if outline.String() != want {
		t.Errorf("the outline is\n%swant\n%s", &outline, want)
	}
}

func TestAQuestionOutsideTheSchemaIsAnError(t *testing.T) {
	q := queryOn(t)
	for question, want := range map[tuple.Tuple]error{
		{Object: "fodler:a", Relation: "viewer", User: "user:ann"}:       schema.ErrUnknownType,
		{Object: "folder:a", Relation: "veiwer", User: "user:ann"}:       schema.ErrUnknownRelation,
		{Object: "folder:a", Relation: "viewer", User: "usr:ann"}:        graph.ErrUser,
		{Object: "folder:a", Relation: "viewer", User: "group:g#membre"}: graph.ErrUser,
		{Object: "folder:*", Relation: "viewer", User: "user:ann"}:       tuple.ErrMalformed,
		{Object: "folder:a", Relation: "", User: "user:ann"}:             tuple.ErrMalformed,
		{Object: "folder:a", Relation: "viewer", User: "ann"}:            tuple.ErrMalformed,
	} {
		if allowed, err := q.Check(t.Context(), question); allowed || !errors.Is(err, want) {
			t.Errorf("Check(%s) = %v, %v; want %v", question, allowed, err, want)
		}
	}
	q.Index = graph.NewIndex()
	if _, err := q.Check(t.Context(), parse(t, "folder:a#viewer@user:ann")); err == nil {
		t.Error("a plan was used on an unrelated index")
	}
}
