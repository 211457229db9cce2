package directory

import (
	"cmp"
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/trail"
	"github.com/tuplewood/tuplewood/engine/internal/tree"
	"github.com/tuplewood/tuplewood/tuple"
)

// Grants lists an object's grants in order of subject. It needs read or
// can_edit_permissions. The second result is the token for the next page, or empty.
func (a Actor) Grants(ctx context.Context, object string, page engine.Page) ([]Grant, string, error) {
	return paged(read(ctx, a, on("list_grants", object, audit.Details{}), func(c *call) (*pager[Grant], error) {
		if _, err := c.find(object); err != nil {
			return nil, err
		}
		if ok, err := c.mayEither(levelRead, canEditPermissions, object); err != nil {
			return nil, err
		} else if !ok {
			return nil, c.denied("it needs the level %s on %s, or %s", levelRead, object, canEditPermissions)
		}
		p, err := newPager[Grant](c, page)
		if err != nil {
			return nil, err
		}
		for _, g := range c.inForce(object, "") {
			if position := g.Subject + "\x00" + g.Level; position > p.after && !p.add(g, position) {
				break
			}
		}
		return p, nil
	}))
}

// levelRead is the relation that shows an object's grants.
const levelRead = "read"

// GrantOptions say what to grant.
type GrantOptions struct {
	Level string `json:"level"`
	// Recursive also gives the level on everything nested in the object.
	Recursive bool `json:"recursive,omitempty"`
	// Linked also gives the lowest level on everything that those objects use,
	// directly or not. Where the actor cannot, it files an access request.
	Linked  bool   `json:"linked,omitempty"`
	Comment string `json:"comment,omitempty"` // for the audit log and the requests
	DryRun  bool   `json:"dry_run,omitempty"`
}

// Scope says how far a revoke or a reinherit reaches.
type Scope struct {
	Recursive bool `json:"recursive,omitempty"` // also everything nested in the object
	DryRun    bool `json:"dry_run,omitempty"`
}

// MaxListed is the most objects that an [Outcome] lists.
const MaxListed = 100

// An Outcome is what a change to grants did, or in a dry run would do.
type Outcome struct {
	Changed  int       `json:"changed"`  // how many objects
	Objects  []Changed `json:"objects"`  // the first [MaxListed] of them
	Requests []Request `json:"requests"` // filed by a linked grant; in a dry run they have no ID
}

// Changed is the change to one object's grants.
type Changed struct {
	Object  string  `json:"object"`
	Name    string  `json:"name"`
	Added   []Grant `json:"added"`
	Removed []Grant `json:"removed"`
}

// A regrant changes the grants of objects whose permissions the actor can edit.
type regrant struct {
	*call
	Outcome
	entry trail.Event
}

func newRegrant(c *call) *regrant {
	return &regrant{call: c, entry: c.attempt, Outcome: Outcome{Objects: []Changed{}, Requests: []Request{}}}
}

// replace makes an object have want in place of held, both in order.
func (r *regrant) replace(object string, held, want []Grant) (changed bool) {
	removed, added := difference(held, want)
	if len(removed)+len(added) == 0 {
		return false
	}
	for _, g := range removed {
		r.tx.Delete(g.on(object))
	}
	for _, g := range added {
		r.tx.Write(g.on(object))
	}
	r.entry.Details.Added += len(added)
	r.entry.Details.Removed += len(removed)
	if r.Changed++; len(r.Objects) < MaxListed {
		r.Objects = append(r.Objects, Changed{object, r.Name(object), added, removed})
	}
	return true
}

// over applies a rule to the grants of objects: one subject's, or all for "".
// The entry also goes in the log of each nested object that changes, and of each
// nested folder, whose log covers what is in it.
func (r *regrant) over(objects []string, subject string, want func(object string, held []Grant) []Grant) {
	var held []Grant
	for i, object := range objects {
		held = r.held(held[:0], object, subject)
		if i == 0 && subject != "" {
			r.entry.Details.From = r.highest(object, held)
		}
		if changed := r.replace(object, held, want(object, held)); i > 0 && (changed || tree.IsFolder(object)) {
			r.entry.Also = append(r.entry.Also, object)
		}
	}
}

func (r *regrant) finish() (Outcome, error) {
	if r.entry.Object == Root && !r.after().HasAdmin() {
		return Outcome{}, tree.ErrLastAdmin
	}
	if r.entry.Details.Changed = r.Changed; r.Changed == 0 {
		r.entry.Also = nil
	}
	r.record(r.entry)
	return r.Outcome, nil
}

// Grant sets a subject's one level on an object. On the further objects that the
// options reach it raises a level, and never lowers one. It needs
// can_edit_permissions.
func (a Actor) Grant(ctx context.Context, object, subject string, o GrantOptions) (Outcome, error) {
	details := audit.Details{Subject: subject, Level: o.Level, Recursive: o.Recursive, Linked: o.Linked, Comment: o.Comment, DryRun: o.DryRun}
	return change(ctx, a, on("grant", object, details), func(c *call) (Outcome, error) {
		if _, err := c.find(object); err != nil {
			return Outcome{}, err
		}
		g := Grant{Subject: subject, Level: o.Level}
		if err := cmp.Or(c.validateGrant(object, g), validateComment(o.Comment), c.require(canEditPermissions, object)); err != nil {
			return Outcome{}, err
		}
		objects, err := c.scope(canEditPermissions, object, o.Recursive)
		if err != nil {
			return Outcome{}, err
		}
		r := newRegrant(c)
		r.over(objects, subject, func(nested string, held []Grant) []Grant {
			if nested == object {
				return []Grant{g}
			}
			if fitted, ok := c.fit(g, nested); ok {
				return c.raised(nested, held, fitted)
			}
			return held
		})
		if o.Linked {
			if err := r.grantLinked(objects, subject, o); err != nil {
				return Outcome{}, err
			}
		}
		return r.finish()
	})
}

func (r *regrant) grantLinked(objects []string, subject string, o GrantOptions) error {
	for _, target := range r.Reach(objects...) {
		g, held := Grant{Subject: subject, Level: r.Layout.Of(target).Levels[0]}, r.held(nil, target, subject)
		want := r.raised(target, held, g)
		if slices.Equal(held, want) {
			continue
		}
		allowed, err := r.may(canEditPermissions, target)
		if err := cmp.Or(r.validateGrant(target, g), err); err != nil {
			return err
		}
		if !allowed {
			filed, err := r.file(target, g, o.Comment, objects[0])
			if err != nil {
				return err
			}
			if o.DryRun {
				filed.ID = ""
			}
			r.Requests = append(r.Requests, filed)
			continue
		}
		r.replace(target, held, want)
		r.record(on("grant", target, audit.Details{Subject: subject, Level: g.Level, From: r.highest(target, held), Via: objects[0], Comment: o.Comment}))
	}
	return nil
}

// Revoke removes a subject's level, if it has one. It needs can_edit_permissions.
func (a Actor) Revoke(ctx context.Context, object, subject string, s Scope) (Outcome, error) {
	details := audit.Details{Subject: subject, Recursive: s.Recursive, DryRun: s.DryRun}
	return change(ctx, a, on("revoke", object, details), func(c *call) (Outcome, error) {
		if err := tuple.ValidateUser(subject); err != nil {
			return Outcome{}, err
		}
		if _, err := c.open(object, canEditPermissions); err != nil {
			return Outcome{}, err
		}
		objects, err := c.scope(canEditPermissions, object, s.Recursive)
		if err != nil {
			return Outcome{}, err
		}
		r := newRegrant(c)
		r.over(objects, subject, func(string, []Grant) []Grant { return nil })
		if r.Changed == 0 && !c.couldHold(subject) {
			// Saying "done" to a slip such as group:sales would leave the access in place.
			return Outcome{}, c.validateGrant(object, Grant{Subject: subject, Level: layout.Admin})
		}
		return r.finish()
	})
}

// couldHold reports whether some level of some type takes such a subject.
func (c *call) couldHold(subject string) bool {
	name, relation := tuple.SplitUser(subject)
	for _, typ := range c.Layout.Types {
		for _, level := range typ.Levels {
			r, _ := c.Layout.Schema.Relation(typ.Name, level)
			for _, s := range r.Subjects {
				if s.Type == tuple.TypeOf(name) && s.Relation == relation && s.Wildcard == tuple.IsWildcard(name) {
					return true
				}
			}
		}
	}
	return false
}
