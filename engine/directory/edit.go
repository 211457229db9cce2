package directory

import (
	"cmp"
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/intake"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/tree"
	"github.com/tuplewood/tuplewood/tuple"
)

// An Update has the parts of an object to change. A nil one stays as it is.
type Update struct {
	Name *string   `json:"name,omitempty"`
	Uses *[]string `json:"uses,omitempty"` // all of its links
}

// Update renames an object, sets its links, or both.
//
// Renaming needs can_rename. Setting links needs can_edit, or can_edit_source
// where the type has that and the object has links. A new link needs
// can_create_<type> on its target if the schema has that, else can_view. From
// something public, or used by something public, it also needs what
// [Actor.Publish] does, and publishes what it reaches.
func (a Actor) Update(ctx context.Context, object string, u Update) (Object, error) {
	return change(ctx, a, on("rename", object, audit.Details{}), func(c *call) (Object, error) {
		_, err := c.find(object)
		if err == nil && u.Name == nil && u.Uses == nil {
			err = invalid("give a name, the objects that it uses, or both")
		}
		if err == nil && u.Name != nil {
			err = c.rename(object, *u.Name)
		}
		if err == nil && u.Uses != nil {
			c.attempt.Action = "link"
			err = c.setLinks(object, *u.Uses)
		}
		if err != nil {
			return Object{}, err
		}
		return c.after().describe(object)
	})
}

func (c *call) rename(object, name string) error {
	if err := validateName(name); err != nil {
		return err
	}
	if err := c.requireBelowRoot(canRename, object, "renamed"); err != nil {
		return err
	}
	folder := c.Parent(object)
	if err := c.requireFreeName(object, folder, name); err != nil {
		return err
	}
	c.DropName(c.tx, object)
	tree.SetName(c.tx, object, folder, name)
	c.record(on("rename", object, audit.Details{From: c.Name(object), To: name}))
	return nil
}

func (c *call) requireBelowRoot(relation, object, done string) error {
	_, err := c.open(object, relation)
	if err == nil && object == Root {
		return conflict("%s cannot be %s", Root, done)
	}
	return err
}

// Move puts an object in another folder. No grant changes, on it or below it. It
// needs can_move, and can_edit on the folder.
func (a Actor) Move(ctx context.Context, object, folder string) (Object, error) {
	return change(ctx, a, on("move", object, audit.Details{}), func(c *call) (Object, error) {
		if err := c.findFolder(folder); err != nil {
			return Object{}, err
		}
		c.attempt.Details.To = folder
		if err := cmp.Or(c.requireBelowRoot(canMove, object, "moved"), c.require(canEdit, folder)); err != nil {
			return Object{}, err
		}
		if folder == object || slices.Contains(c.Ancestors(folder), object) {
			return Object{}, conflict("%s cannot move into itself, or into a folder inside it", object)
		}
		from, name := c.Parent(object), c.Name(object)
		if err := c.requireFreeName(object, folder, name); err != nil && from != folder {
			return Object{}, err
		}
		c.DropName(c.tx, object)
		tree.SetName(c.tx, object, folder, name)
		c.tx.Delete(tuple.Tuple{Object: object, Relation: layout.Parent, User: from})
		c.tx.Write(tuple.Tuple{Object: object, Relation: layout.Parent, User: folder})
		e := on("move", object, audit.Details{From: from, To: folder})
		e.Moved = true
		c.record(e)
		return c.after().describe(object)
	})
}

// Delete removes an object with every tuple that names it, its rules and its
// pending requests, and returns how many objects went. It needs can_delete. A
// folder with content needs recursive, and goes with all of it.
func (a Actor) Delete(ctx context.Context, object string, recursive bool) (int, error) {
	return change(ctx, a, on("delete", object, audit.Details{Recursive: recursive}), func(c *call) (int, error) {
		if err := c.requireBelowRoot(canDelete, object, "deleted"); err != nil {
			return 0, err
		}
		if !recursive {
			for range c.Children(object) {
				return 0, conflict("%s is not empty; delete it with recursive, or move its content first", object)
			}
		}
		doomed, err := c.scope(canDelete, object, recursive)
		if err != nil {
			return 0, err
		}
		e := c.attempt
		e.Details.Changed, e.Also = len(doomed), slices.Clone(doomed[1:])
		for _, gone := range doomed {
			for t := range c.Tuples(gone, "") {
				c.tx.Delete(t)
			}
			for t := range c.State.Index.Naming(gone) {
				c.tx.Delete(t)
			}
			e.Also = slices.AppendSeq(e.Also, c.UsedBy(gone))
			if err := intake.Forget(c.tx, c.Tree, &c.log, gone); err != nil {
				return 0, err
			}
		}
		slices.Sort(e.Also)
		e.Also = slices.Compact(e.Also)
		c.record(e)
		if !c.after().HasAdmin() { // a userset of a deleted object can be one
			return 0, tree.ErrLastAdmin
		}
		return len(doomed), nil
	})
}

// scope returns an object that the actor has a relation to and, if recursive,
// what is nested in it, each after its folder.
func (c *call) scope(relation, object string, recursive bool) ([]string, error) {
	if !recursive {
		return []string{object}, nil
	}
	subtree := c.Subtree(object)
	return subtree, c.requireNested(relation, subtree)
}
