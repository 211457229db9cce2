package schema

import (
	_ "embed"
	"slices"
	"sync"
)

// A Schema is a valid, compiled model. It is immutable, and safe for
// concurrent use.
type Schema struct {
	model      *model
	text       string
	source     string
	typeNames  []string
	types      map[string]*objectType
	conditions map[string]*Condition
}

type objectType struct {
	relationNames []string
	relations     map[string]*relation
}

type relation struct {
	*relationDecl
	typ     string
	index   int // among the relations of all types
	allowed map[Subject]struct{}
	// distinct holds the keys of allowed in the order of declaration.
	distinct []Subject
}

//go:embed directory.fga
var directoryText []byte

var directory = sync.OnceValue(func() *Schema {
	s, err := Parse(directoryText)
	if err != nil {
		panic("schema: directory.fga: " + err.Error())
	}
	return s
})

// Directory returns the built-in schema for a tree of folders and objects.
func Directory() *Schema { return directory() }

// Text returns the schema as text in a standard layout. It parses back to the
// same schema, except that the module names of a modular model become comments.
func (s *Schema) Text() string { return s.text }

// Source returns the text that s was parsed from, comments included, in UTF-8
// with "\n" between lines. For a schema from JSON it is [Schema.Text].
func (s *Schema) Source() string { return s.source }

// Types returns the names of the types in the order of declaration.
func (s *Schema) Types() []string { return slices.Clone(s.typeNames) }

// HasType reports whether s has the type.
func (s *Schema) HasType(typ string) bool { return s.types[typ] != nil }

// Relations returns the names of a type's relations in the order of
// declaration. An unknown type has none.
func (s *Schema) Relations(typ string) []string {
	if t := s.types[typ]; t != nil {
		return slices.Clone(t.relationNames)
	}
	return nil
}

// HasRelation reports whether s has the type, and the type has the relation.
func (s *Schema) HasRelation(typ, relation string) bool { return s.find(typ, relation) != nil }

// Relation returns the definition of a relation. The caller owns the result.
func (s *Schema) Relation(typ, name string) (Relation, bool) {
	r := s.find(typ, name)
	if r == nil {
		return Relation{}, false
	}
	return Relation{Rule: r.rule.rule(), Subjects: slices.Clone(r.distinct)}, true
}

// Condition returns the condition of that name.
func (s *Schema) Condition(name string) (*Condition, bool) {
	c, ok := s.conditions[name]
	return c, ok
}

func (s *Schema) find(typ, name string) *relation {
	if t := s.types[typ]; t != nil {
		return t.relations[name]
	}
	return nil
}

func (s *Schema) conditionNames() []string {
	names := make([]string, len(s.model.conditions))
	for i, c := range s.model.conditions {
		names[i] = c.name.text
	}
	return names
}
