package directory

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/trail"
	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/tuple"
)

// The relations that operations check.
const (
	canView            = "can_view"
	canEdit            = "can_edit"
	canEditSource      = "can_edit_source"
	canCreate          = "can_create_" // and a type
	canCopy            = "can_copy"
	canMove            = "can_move"
	canRename          = "can_rename"
	canDelete          = "can_delete"
	canPublish         = "can_publish"
	canGetData         = "can_get_data"
	canReadAudit       = "can_read_audit"
	canQuery           = layout.Query
	canEditPermissions = layout.EditPermissions
)

// may reports whether the actor has a relation to an object of the directory.
// Nobody has one that the type lacks.
func (c *call) may(relation, object string) (bool, error) { return c.has(c.name, relation, object) }

func (c *call) has(user, relation, object string) (bool, error) {
	if !c.Layout.Has(object, relation) {
		return false, nil
	}
	query := c.query()
	if user == System {
		if c.Layout.Of(object).AdminHas(relation) { // spares a walk to the root
			return true, nil
		}
		user, query.Plan = All, c.State.SystemQuery().Plan
	}
	return query.Check(c.ctx, tuple.Tuple{Object: object, Relation: relation, User: user})
}

func (c *call) query() graph.Query {
	query := c.State.Query(c.State.Model)
	query.Params = c.params
	return query
}

// mayEither reports whether the actor has one of two relations. An error about
// one counts only if the other does not settle it.
func (c *call) mayEither(first, second, object string) (bool, error) {
	ok, err := c.may(first, object)
	if ok {
		return true, nil
	}
	if ok, secondErr := c.may(second, object); ok || secondErr != nil {
		return ok, secondErr
	}
	return false, err
}

// sees reports whether the actor may know an object's name.
func (c *call) sees(object string) (bool, error) {
	return c.mayEither(canView, canEditPermissions, object)
}

// require refuses the call unless the actor has a relation to an object that
// the request names.
func (c *call) require(relation, object string) error {
	if ok, err := c.may(relation, object); ok || err != nil {
		return err
	}
	return c.refuse(relation, object, object)
}

// requireReached is require for an object that the actor did not name. Since an
// id is often the name too, one that the actor cannot see goes by its type and
// by how it was reached.
func (c *call) requireReached(relation, object, how string) error {
	if ok, err := c.may(relation, object); ok || err != nil {
		return err
	}
	if seen, _ := c.sees(object); seen {
		return c.refuse(relation, object, object)
	}
	return c.refuse(relation, object, fmt.Sprintf("a %s %s", tuple.TypeOf(object), how))
}

// requireNested checks a relation on what is nested in a folder that the actor
// has it on. Where the schema lets the actor edit the permissions of all of that,
// and being Admin is enough, the answer is known without asking.
func (c *call) requireNested(relation string, subtree []string) error {
	if len(subtree) == 1 {
		return nil
	}
	controls, err := c.may(canEditPermissions, subtree[0])
	if err != nil {
		return err
	}
	known := map[*layout.Type]bool{}
	for _, typ := range c.Layout.Types {
		known[typ] = controls && typ.Follows && c.Layout.Of(Root).Follows &&
			(relation == canEditPermissions || typ.AdminHas(relation))
	}
	for _, object := range subtree[1:] {
		if !known[c.Layout.Of(object)] {
			if err := c.requireReached(relation, object, "in "+subtree[0]); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuse returns the error for a missing relation, which names the action and
// the level. The label stands for the object.
func (c *call) refuse(relation, object, label string) error {
	typ := c.Layout.Of(object)
	need := c.Layout.Need(typ, relation)
	// An error here costs only some precision in the wording.
	possible, _ := c.has(System, relation, object)
	hasLevel, _ := c.may(need.Level, object)
	why := "needs the level " + need.Level
	switch {
	case !c.Layout.Has(object, relation):
		why = "is not defined for the type " + typ.Name
	case need.Plan && planOf(c.Tree) != Business && !possible:
		why = "needs the business plan, and the store is on community"
		if !hasLevel && need.Level != "" {
			why += "; it also needs the level " + need.Level
		}
	case !possible || need.Level == "":
		why = "is not given by any level"
	case need.Linked != "":
		why += ", and the level " + need.Linked + " on everything that it uses"
	case hasLevel:
		why = "is withheld by the schema, in spite of the level " + need.Level
	case typ.Rank(relation) >= 0:
		return c.denied("it needs the level %s on %s", relation, label)
	}
	return c.denied("%s on %s %s", relation, label, why)
}

func (c *call) denied(format string, args ...any) error {
	action := strings.ReplaceAll(c.attempt.Action, "_", " ")
	return fault.New(fault.ErrDenied, "%s cannot %s: %s", c.name, action, fmt.Sprintf(format, args...))
}

// Authorize reports whether the actor may take an action, such as "can_view",
// on an object. It is a check for when that really happens: the call and its
// answer are in the audit log before it returns.
func (a Actor) Authorize(ctx context.Context, object, action string) (bool, error) {
	return read(ctx, a, on(action, object, audit.Details{Authorize: true}), func(c *call) (bool, error) {
		typ, err := c.typeOf(object)
		if err != nil {
			return false, err
		}
		if err := c.Layout.Schema.CheckRelation(typ.Name, action); err != nil {
			return false, err
		}
		allowed := false
		if _, err = c.find(object); err == nil {
			allowed, err = c.may(action, object)
		}
		e := c.attempt
		if e.Refused = !allowed; err != nil {
			e.Details.Reason = err.Error()
		}
		return allowed, cmp.Or(trail.Append(ctx, c.store, c.Tree, e), err)
	})
}

// Explain says why a user may or may not take an action on an object. It needs
// can_edit_permissions on the object.
func (a Actor) Explain(ctx context.Context, user, action, object string) (graph.Explanation, error) {
	return read(ctx, a, on("explain", object, audit.Details{}), func(c *call) (graph.Explanation, error) {
		if _, err := c.open(object, canEditPermissions); err != nil {
			return graph.Explanation{}, err
		}
		return c.query().Explain(ctx, tuple.Tuple{Object: object, Relation: action, User: user})
	})
}
