package tuple_test

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/tuple"
)

func parse(t testing.TB, text string) tuple.Tuple {
	t.Helper()
	parsed, err := tuple.Parse(text)
	if err != nil {
		t.Fatalf("%.100q: %v", text, err)
	}
	return parsed
}

func wantMalformed(t *testing.T, input any, err error, message string) {
	t.Helper()
	if !errors.Is(err, tuple.ErrMalformed) || !strings.Contains(err.Error(), message) {
		t.Errorf("%.100v\n got: %v\nwant: %s", input, err, message)
	}
}

// wellFormed maps a text to its object, relation, user, condition and context.
var wellFormed = map[string][5]string{
	"doc:1#read@user:ann":                      {"doc:1", "read", "user:ann"},
	" doc:1#read@group:eng#member\r\n":         {"doc:1", "read", "group:eng#member"},
	"doc:1#read@user:*":                        {"doc:1", "read", "user:*"},
	"doc:a@b/*#read@user:Zoë@example.com":      {"doc:a@b/*", "read", "user:Zoë@example.com"},
	"doc:1#read@user:ann\twith  open":          {"doc:1", "read", "user:ann", "open"},
	"doc:1#read@user:ann with open {}":         {"doc:1", "read", "user:ann", "open"},
	`doc:1#r@user:ann with c {"b":1, "a":" "}`: {"doc:1", "r", "user:ann", "c", `{"a":" ","b":1}`},
}

func TestParse(t *testing.T) {
	for text, want := range wellFormed {
		p := parse(t, text)
		if got := [5]string{p.Object, p.Relation, p.User, p.Condition.Name, p.Condition.Context.String()}; got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

var malformed = map[string]string{
	"":                               "must have the form object#relation@user",
	"doc:1#read":                     "must have the form object#relation@user",
	"#read@user:ann":                 "the object is missing",
	"doc:1#@user:ann":                "the relation is missing",
	"doc:1#read@":                    "the user is missing",
	"doc#read@user:ann":              "must have the form type:id",
	"doc:1#read@:ann":                "must have the form type:id",
	"doc:1#read@*":                   "must have the form type:id",
	"doc:1:2#read@user:ann":          "':' too many",
	"doc:*#read@user:ann":            "only a user can be",
	"doc:1#read@group:*#member":      "cannot have a relation",
	"doc:1#read@group:eng#":          "the relation is missing",
	"doc:1#read@group:eng#a#b":       "cannot contain '#'",
	"doc:1#read@group:eng#a@b":       "cannot contain '@'",
	"doc:1#read@user:a\u00a0b":       "white space",
	"doc:1#read@user:a\x00b":         "control characters",
	"\uFEFFdoc:1#read@user:ann":      "control characters",
	"doc:1#read@user:\xff":           "not valid UTF-8",
	"doc:1#read@user:\uFFFD":         "not valid UTF-8",
	"doc:1#read@user:ann lee":        `only "with CONDITION" can follow`,
	"doc:1#read@user:ann with":       `only "with CONDITION" can follow`,
	"doc:1#read@user:ann with c [1]": "must be a JSON object",
}

func TestParseRefuses(t *testing.T) {
	for text, message := range malformed {
		_, err := tuple.Parse(text)
		wantMalformed(t, text, err, message)
	}
}

func TestLengthLimits(t *testing.T) {
	for _, c := range []struct {
		before, after string
		room          int
	}{
		{"d:", "#r@u:1", tuple.MaxObject - len("d:")},
		{"d:1#", "@u:1", tuple.MaxRelation},
		{"d:1#r@u:", "", tuple.MaxUser - len("u:")},
		{"d:1#r@g:1#", "", tuple.MaxRelation},
		{"d:1#r@u:1 with ", "", tuple.MaxConditionName},
		{`d:1#r@u:1 with c {"k":"`, `"}`, tuple.MaxContext - len(`{"k":""}`)},
	} {
		parse(t, c.before+strings.Repeat("x", c.room)+c.after)
		_, err := tuple.Parse(c.before + strings.Repeat("x", c.room+1) + c.after)
		wantMalformed(t, c.before, err, "the limit is")
	}
}

func TestCompareOrdersByPartsAndIgnoresConditions(t *testing.T) {
	// As whole texts "d:1!#" would come before "d:1#".
	var sorted []tuple.Tuple
	for _, text := range []string{"d:1#a@u:2", "d:1#b@u:1", "d:1#b@u:2", "d:1!#a@u:1"} {
		sorted = append(sorted, parse(t, text))
	}
	for i, a := range sorted {
		if got := slices.IndexFunc(sorted, func(b tuple.Tuple) bool { return tuple.Compare(a, b) <= 0 }); got != i {
			t.Errorf("%s is at %d, want %d", a, got, i)
		}
	}
	if conditional := parse(t, "d:1#a@u:2 with c"); tuple.Compare(conditional, sorted[0]) != 0 || conditional.Key() != sorted[0] {
		t.Error("the condition is part of the key")
	}
}

func TestFilter(t *testing.T) {
	shared := parse(t, "doc:1#read@group:eng#member")
	for filter, want := range map[tuple.Filter]bool{
		{}:                                    true,
		{ObjectType: "doc", Relation: "read"}: true,
		{Object: "doc:1", User: shared.User}:  true,
		{ObjectType: "do"}:                    false,
		{Object: "doc:10"}:                    false,
		{ObjectType: "doc", Relation: "edit"}: false,
		{User: "group:eng"}:                   false,
		{User: "group:*"}:                     false,
	} {
		if got, err := filter.Matches(shared), filter.Validate(); got != want || err != nil {
			t.Errorf("%+v: got %v, %v", filter, got, err)
		}
	}
	for filter, message := range map[tuple.Filter]string{
		{ObjectType: "doc:"}:                    "':' too many",
		{Object: "doc"}:                         "type:id",
		{ObjectType: "doc", Object: "folder:1"}: "nothing can match both",
		{Relation: "a b"}:                       "white space",
		{User: "ann"}:                           "type:id",
	} {
		wantMalformed(t, filter, filter.Validate(), message)
	}
}

// FuzzParse requires whatever parses to survive both the text and the JSON form.
func FuzzParse(f *testing.F) {
	for text := range wellFormed {
		f.Add(text)
	}
	for text := range malformed {
		f.Add(text)
	}
	f.Add(`d:1#r@u:1 with c {"<\u2028>":[1e400,null,{"\ud83c\udf33":-0.0}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		first, err := tuple.Parse(text)
		if err != nil {
			wantMalformed(t, text, err, "")
			return
		}
		if second := parse(t, first.String()); second != first || strings.ContainsAny(first.String(), "\r\n") {
			t.Errorf("text changed %q into %q", first, second)
		}
		data, err := json.Marshal(first)
		if err != nil {
			t.Fatal(err)
		}
		var second tuple.Tuple
		if err := json.Unmarshal(data, &second); err != nil || second != first {
			t.Errorf("JSON changed %q into %q: %v", first, second, err)
		}
	})
}

// FuzzValidate requires every valid tuple to have a text that means only it.
func FuzzValidate(f *testing.F) {
	for _, parts := range wellFormed {
		f.Add(parts[0], parts[1], parts[2], parts[3])
	}
	f.Fuzz(func(t *testing.T, object, relation, user, condition string) {
		made := tuple.Tuple{Object: object, Relation: relation, User: user, Condition: tuple.Condition{Name: condition}}
		if made.Validate() == nil && parse(t, made.String()) != made {
			t.Errorf("%#v reads back as another tuple", made)
		}
	})
}
