package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/tree"
	"github.com/tuplewood/tuplewood/engine/rls"
	"github.com/tuplewood/tuplewood/tuple"
)

// findRows checks that an object exists, and can have row-level rules.
func (c *call) findRows(object string) error {
	typ, err := c.find(object)
	if err == nil && !c.Layout.HasRows(typ) {
		return invalid("a %s has no row-level rules: they are for types that have both uses and can_query, such as dataset", typ.Name)
	}
	return err
}

// openRules returns a field's rules, or "", if the actor can edit them.
func (c *call) openRules(object, field string) (string, error) {
	if err := cmp.Or(c.findRows(object), classifyRules(rls.ValidateField(field))); err != nil {
		return "", err
	}
	text, _ := c.State.Record(tree.RulesKey(object, field))
	return text, c.require(canEdit, object)
}

func classifyRules(err error) error {
	switch {
	case errors.Is(err, rls.ErrTooLarge):
		return fault.New(fault.ErrTooLarge, "%w", err)
	case errors.Is(err, rls.ErrInvalid):
		return fault.New(fault.ErrInvalid, "%w", err)
	}
	return err
}

func noRules(object, field string) error {
	return notFound("the field %q of %s has no rules", field, object)
}

// SetRules replaces the row-level rules of a dataset's field, whose language
// package rls describes. It needs can_edit. The error for bad rules holds an
// *rls.Error, and the old ones stay in force.
func (a Actor) SetRules(ctx context.Context, object, field string, text []byte) error {
	rules, parseErr := rls.Parse(text) // before any other writer is held up
	canonical := rules.String()
	_, err := change(ctx, a, on("set_rules", object, audit.Details{Field: field}), func(c *call) (none struct{}, err error) {
		old, err := c.openRules(object, field)
		if err := cmp.Or(err, classifyRules(parseErr)); err != nil {
			return none, err
		}
		if old == "" && len(c.ruleFields(object)) >= MaxRuleFields {
			return none, tooLarge("%s already has rules for %d fields, which is the limit", object, MaxRuleFields)
		}
		c.tx.Put(tree.RulesKey(object, field), canonical)
		c.record(c.attempt)
		return none, nil
	})
	return err
}

// Rules returns the rules of a dataset's field, one on a line. It needs can_edit.
func (a Actor) Rules(ctx context.Context, object, field string) (string, error) {
	return read(ctx, a, on("read_rules", object, audit.Details{Field: field}), func(c *call) (string, error) {
		text, err := c.openRules(object, field)
		if err == nil && text == "" {
			err = noRules(object, field)
		}
		return text, err
	})
}

// DeleteRules removes the rules of a dataset's field, so that it no longer
// filters rows. It needs can_edit.
func (a Actor) DeleteRules(ctx context.Context, object, field string) error {
	_, err := change(ctx, a, on("delete_rules", object, audit.Details{Field: field}), func(c *call) (none struct{}, err error) {
		if text, err := c.openRules(object, field); err != nil || text == "" {
			return none, cmp.Or(err, noRules(object, field))
		}
		c.tx.Remove(tree.RulesKey(object, field))
		c.record(c.attempt)
		return none, nil
	})
	return err
}

// RuleFields returns, sorted, a dataset's fields that have rules. It needs can_edit.
func (a Actor) RuleFields(ctx context.Context, object string) ([]string, error) {
	return read(ctx, a, on("read_rules", object, audit.Details{}), func(c *call) ([]string, error) {
		if err := c.findRows(object); err != nil {
			return nil, err
		}
		return c.ruleFields(object), c.require(canEdit, object)
	})
}

func (c *call) ruleFields(object string) []string {
	fields := []string{}
	for field := range c.Rules(object) {
		fields = append(fields, field)
	}
	return fields
}

// RowFilterOptions say whose filter to return, and in what form.
type RowFilterOptions struct {
	// Dialect is one that rls.ParseDialect takes. The default is PostgreSQL's.
	Dialect string `json:"dialect,omitempty"`
	// Chart is one that uses the dataset. With it, can_get_data on the chart will
	// do in place of can_query on the dataset.
	Chart string `json:"chart,omitempty"`
	// User asks for a preview of someone else's filter, and needs can_edit.
	User string `json:"user,omitempty"`
}

// A RowFilter says which rows of a dataset someone may see.
type RowFilter struct {
	Filters rls.Filter `json:"filters"`
	SQL     rls.SQL    `json:"sql"`
}

// RowFilter returns the actor's filter for a dataset. It needs can_query. Nobody
// is exempt: [System], like a visitor, matches only the subject *.
func (a Actor) RowFilter(ctx context.Context, object string, o RowFilterOptions) (RowFilter, error) {
	return read(ctx, a, on("filter_rows", object, audit.Details{}), func(c *call) (f RowFilter, err error) {
		dialect, err := rls.ParseDialect(cmp.Or(o.Dialect, string(rls.Postgres)))
		viewer := cmp.Or(o.User, c.name)
		if err := cmp.Or(c.findRows(object), classifyRules(err), validateActor(viewer)); err != nil {
			return f, err
		}
		if o.User != "" {
			err = c.require(canEdit, object)
		} else {
			err = c.requireData(object, o.Chart)
		}
		if err != nil {
			return f, err
		}
		fields := map[string]rls.Rules{}
		for field, text := range c.Rules(object) {
			if fields[field], err = rls.Parse([]byte(text)); err != nil {
				return f, fmt.Errorf("the stored rules of %s cannot be read: %s", object, err.Error())
			}
		}
		f.Filters, err = rls.FilterFor(fields, viewer, func(group string) (bool, error) { return c.has(viewer, "member", group) })
		if err == nil {
			f.SQL, err = f.Filters.SQL(dialect)
		}
		return f, classifyRules(err)
	})
}

func (c *call) requireData(object, chart string) error {
	if chart == "" {
		return c.require(canQuery, object)
	}
	if _, err := c.find(chart); err != nil {
		return err
	}
	if ok, _ := c.may(canQuery, object); ok {
		return nil
	}
	if err := c.require(canGetData, chart); err != nil {
		return err
	}
	if link, _ := c.State.Index.Get(tuple.Tuple{Object: chart, Relation: layout.Uses, User: object}); link != link.Key() || c.Layout.Schema.CheckTuple(link) != nil {
		return c.refuse(canQuery, object, object+", which "+chart+" does not use,")
	}
	return nil
}
