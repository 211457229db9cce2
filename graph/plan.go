package graph

import (
	"sync/atomic"

	"github.com/tuplewood/tuplewood/graph/internal/index"
	"github.com/tuplewood/tuplewood/schema"
)

// A Plan is a schema compiled for one index and every index edited from it.
// It is safe for concurrent use.
type Plan struct {
	id      uint64 // unique in the process, so that cache entries never cross stores or models
	schema  *schema.Schema
	lineage *index.Lineage
	types   map[string]*objectType
	rules   []rule
}

// Schema returns the schema that p was compiled from.
func (p *Plan) Schema() *schema.Schema { return p.schema }

type objectType struct {
	name      string
	wildcard  string // "name:*"
	relations map[string]ruleID
}

// A ruleID is a position in Plan.rules.
type ruleID uint32

// noRule is the relation of a subject that is not a userset.
const noRule ruleID = 1<<32 - 1

// A rule decides whether a subject has some relation, or some part of one, to
// an object. It holds if any of its inputs does or, with all set, if all its
// operands do. Nested unions are flattened into one rule, so that
// "admin > write > read" costs one look at the object's row.
type rule struct {
	typ      *objectType
	relation string
	// source is the relation as written, for Expand. It is nil for a rule that
	// is only part of one.
	source *source

	// contains lists the relations of the same object that are flattened into
	// this rule, itself included. Their usersets are members of it outright.
	contains []ruleID
	all      bool
	grants   []step // tuples that name the subject or its wildcard
	hops     []step // tuples that lead to a rule of another object
	operands []operand

	topics     []uint32 // of the grants and hops: the rows that the rule reads
	dependents []ruleID // the rules that have it as an operand or hop to it
	// flat says that there are only unconditional unions from here on, so that
	// being reachable is being a member.
	flat bool
	// recursive says that it can lead into a cycle of rules, so that a walk
	// from it can be as long as the data is deep.
	recursive bool
	route     atomic.Pointer[route] // made on first use
}

type source struct {
	rule  schema.Rule
	steps []step // one for each kind of tuple that the relation allows
}

// A step is one kind of tuple.
type step struct {
	label     index.Label
	topic     uint32
	userType  *objectType
	wildcard  bool
	userset   bool
	target    ruleID // of a hop
	condition *schema.Condition
}

type operand struct {
	rule    ruleID
	negated bool
}
