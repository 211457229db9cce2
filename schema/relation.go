package schema

// A Relation is the definition of one relation of one type.
type Relation struct {
	Rule Rule
	// Subjects is what a tuple can assign directly, without repeats. It is
	// empty exactly when Rule has no Direct in it.
	Subjects []Subject
}

// A Subject is a kind of user that a relation takes: "user", "user:*" or
// "group#member". If Condition is set the tuple must carry that condition, and
// if not, the tuple must carry none.
type Subject struct {
	Type      string
	Relation  string
	Wildcard  bool
	Condition string
}

// String returns s as a schema spells it, such as "group#member with office_hours".
func (s Subject) String() string {
	text := spell(s.Type)
	if s.Wildcard {
		text += ":*"
	}
	if s.Relation != "" {
		text += "#" + spell(s.Relation)
	}
	if s.Condition != "" {
		text += " with " + spell(s.Condition)
	}
	return text
}

// An Op is the kind of a [Rule].
type Op uint8

// The kinds of rule, and the users that each one yields.
const (
	Direct       Op = iota // those that the relation's own tuples name
	Computed               // those who have Relation to the same object
	From                   // those who have Relation to an object that a Tupleset tuple names
	Union                  // those of any of two or more Operands
	Intersection           // those of all of two or more Operands
	Exclusion              // those of Operands[0] who are not of Operands[1]
)

// A Rule says who has a relation.
//
// The Tupleset of a From rule is a relation of the same type whose rule is
// Direct and whose subjects are plain types, perhaps with conditions. At least
// one of those types has Relation; the others contribute nobody.
type Rule struct {
	Op       Op
	Relation string
	Tupleset string
	Operands []Rule
}
