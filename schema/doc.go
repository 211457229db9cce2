// Package schema parses, validates and compiles authorization models.
//
// A schema lists types, and for each type the relations that a user can have
// to an object of it. It is written in OpenFGA's language, as text ([Parse])
// or as JSON ([ParseJSON]):
//
//	model
//	  schema 1.1
//
//	type user
//
//	type document
//	  relations
//	    define parent: [document]
//	    define blocked: [user]
//	    define viewer: ([user, user with before] or viewer from parent) but not blocked
//
//	condition before(now: timestamp, end: timestamp) {
//	  now < end
//	}
//
// A [Relation] has two parts. Its subjects, the list in brackets, say which
// tuples can be written for it, and [Schema.CheckTuple] holds a tuple to them.
// Its [Rule] says who has the relation, given the tuples; evaluating rules is
// the job of package graph. A [Condition] is an expression in CEL that decides
// whether one tuple counts.
//
// Only the parsers make a [Schema], so every one is valid: each name in it is
// defined, each relation can be held by someone, and no relation is defined in
// terms of itself except by way of a tuple.
package schema
