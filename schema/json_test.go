package schema_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/schema"
)

const modularJSON = `{"schema_version":"1.2","type_definitions":[` +
	`{"type":"user","relations":{},"metadata":{"relations":{},"module":"core","source_info":{"file":"core.fga"}}},` +
	`{"type":"bot","relations":{},"metadata":null},` +
	`{"type":"doc","relations":{"parent":{"this":{}},"editor":{"difference":{"base":{"union":{"child":[{"this":{}},` +
	`{"tupleToUserset":{"tupleset":{"object":"","relation":"parent"},"computedUserset":{"object":"","relation":"editor"}}}]}},` +
	`"subtract":{"computedUserset":{"object":"","relation":"parent"}}}}},"metadata":{"relations":{` +
	`"parent":{"directly_related_user_types":[{"type":"doc","condition":""}],"module":"","source_info":null},` +
	`"editor":{"directly_related_user_types":[{"type":"user","wildcard":{},"condition":"tagged"},{"type":"doc","relation":"editor","condition":""}],` +
	`"module":"wiki","source_info":{"file":"wiki/pages.fga"}}},"module":"","source_info":null}}],` +
	`"conditions":{"tagged":{"name":"tagged","expression":"size(tags) < 3","parameters":{"tags":{"type_name":"TYPE_NAME_LIST",` +
	`"generic_types":[{"type_name":"TYPE_NAME_STRING","generic_types":[]}]}},"metadata":{"module":"wiki","source_info":null}}}}`

func TestJSONSpellings(t *testing.T) {
	for name, pairs := range map[string][]string{
		"as written": nil,
		"camelCase": {
			"schema_version", "schemaVersion", "type_definitions", "typeDefinitions", "source_info", "sourceInfo",
			"directly_related_user_types", "directlyRelatedUserTypes", "type_name", "typeName", "generic_types", "genericTypes",
		},
		"snake_case":        {"computedUserset", "computed_userset", "tupleToUserset", "tuple_to_userset"},
		"with an id":        {`{"schema_version"`, `{"id":"01ARZ3NDEKTSV4RRFFQ69G5FAV","schema_version"`},
		"defaults left out": {`"object":"",`, "", `,"condition":""`, "", `"relations":{},`, "", `,"source_info":null`, ""},
		"defaults as null":  {`""`, "null", `"relations":{}`, `"relations":null`, "[]", "null"},
		"numbered types":    {`"TYPE_NAME_LIST"`, "10", `"TYPE_NAME_STRING"`, "3"},
		"a union of one":    {`"parent":{"this":{}}`, `"parent":{"union":{"child":[{"this":{}}]}}`},
	} {
		s, err := schema.ParseJSON([]byte(strings.NewReplacer(pairs...).Replace(modularJSON)))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if got := string(marshal(t, s)); got != modularJSON {
			t.Errorf("%s: got\n%s", name, got)
		}
		const line = "    define editor: ([user:* with tagged, doc#editor] or editor from parent) but not parent # module: wiki, file: wiki/pages.fga\n"
		if !strings.Contains(s.Text(), line) || s.Source() != s.Text() {
			t.Errorf("%s: got\n%s", name, s.Source())
		}
		checkRoundTrips(t, s)
	}
}

func TestJSONCannotAddToTheText(t *testing.T) {
	s, err := schema.ParseJSON([]byte(strings.ReplaceAll(modularJSON, `"core.fga"`, `"a\ntype intruder"`)))
	if err != nil {
		t.Fatal(err)
	}
	checkRoundTrips(t, s)
}

func TestJSONMistakes(t *testing.T) {
	const parentRule, parentSubjects = `"parent":{"this":{}}`, `[{"type":"doc","condition":""}]`
	for _, c := range [][3]string{
		{modularJSON, "", "the JSON ends too early"},
		{modularJSON, "[]", "the model must be an object"},
		{modularJSON, "{\n  type user", "line 2, column 4: this is not valid JSON"},
		{modularJSON, modularJSON + "{}", "this is not valid JSON"},
		{modularJSON, `{"schema_version":"1.1"}`, "the schema has no types"},
		{`"schema_version":"1.2",`, "", `"schema_version" is missing`},
		{`"1.2"`, "1.2", "/schema_version must be a string"},
		{`"1.2"`, `"1.2","schemaVersion":"1.1"`, "/schemaVersion is given twice"},
		{`"type":"bot"`, `"type":"a bot"`, `the type name "a bot" cannot contain ' '`},
		{`"bot","relations":{}`, `"bot","relations":[]`, "/type_definitions/1/relations must be an object"},
		{parentRule, parentRule + "," + parentRule, "/type_definitions/2/relations/parent is given twice"},
		{parentRule, `"parent":{}`, "doc#parent: a rule must have exactly one of"},
		{parentRule, `"parent":{"this":{},"computedUserset":{"relation":"editor"}}`, "doc#parent: a rule must have exactly one of"},
		{parentRule, `"parent":{"intersection":{"child":[]}}`, `doc#parent: a union or intersection must have a "child"`},
		{parentRule, `"parent":{"difference":{"base":{"this":{}}}}`, "doc#parent: a rule must have exactly one of"},
		{parentRule, `"parent":{"computedUserset":{"relation":"editor"}}`, `so its rule must have "this"`},
		{parentSubjects, "[]", `doc#parent: its rule has "this", so its metadata must list`},
		{parentSubjects, "[null]", `must have a "type"`},
		{parentSubjects, `[{"type":"dok"}]`, `doc#parent: type "dok" is not defined; did you mean "doc"?`},
		{`"wildcard":{}`, `"wildcard":{},"relation":"x"`, `cannot have both "relation" and "wildcard"`},
		{`"condition":"tagged"`, `"condittion":"tagged"`, `unknown field "condittion"; did you mean "condition"?`},
		{`"name":"tagged"`, `"name":"other"`, "must be the same as its key"},
		{"TYPE_NAME_STRING", "string", `parameter "tags" has the unknown "type_name" "string"`},
		{"TYPE_NAME_STRING", "TYPE_NAME_MAP", `a list or map has one entry in "generic_types"`},
		{"size(tags) < 3", `true // \r && false`, `remove the character "\r"`},
		{"size(tags) < 3", `true } type intruder`, `condition "tagged": Syntax error`},
	} {
		_, err := schema.ParseJSON([]byte(strings.Replace(modularJSON, c[0], c[1], 1)))
		wantError(t, err, c[2])
		if !errors.Is(err, schema.ErrInvalid) {
			t.Errorf("%v is not ErrInvalid", err)
		}
	}
}
