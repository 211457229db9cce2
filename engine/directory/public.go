package directory

import (
	"context"
	"slices"

	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/tree"
	"github.com/tuplewood/tuplewood/tuple"
)

// Publish lets anyone view an object and get its data, and does the same for
// whatever it uses that can be published, such as a dashboard's charts. It needs
// can_publish, and Admin on everything that the object uses, directly or not. It
// returns how many objects became public.
func (a Actor) Publish(ctx context.Context, object string) (int, error) {
	return change(ctx, a, on("publish", object, audit.Details{}), func(c *call) (int, error) {
		typ, err := c.open(object, canPublish)
		if err != nil {
			return 0, err
		}
		if len(typ.Public) == 0 {
			return 0, invalid(`a %s cannot be published, since it has no "public: [user:*, anonymous:*]"`, typ.Name)
		}
		used := c.Reach(object)
		if err := c.requireToExpose(object, used); err != nil {
			return 0, err
		}
		e := c.attempt
		if e.Details.Changed = c.publishAll(object, used); c.publish(object) {
			e.Details.Changed++
		}
		c.record(e)
		return e.Details.Changed, nil
	})
}

// requireToExpose checks the rights on what a public object uses.
func (c *call) requireToExpose(object string, used []string) error {
	const how = "that would be exposed to the public through "
	for _, target := range used {
		if err := c.requireReached(layout.Admin, target, how+object); err != nil {
			return err
		}
		if len(c.Layout.Of(target).Public) > 0 {
			if err := c.requireReached(canPublish, target, how+object); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *call) publish(object string) (changed bool) {
	for _, everyone := range c.Layout.Of(object).Public {
		t := tuple.Tuple{Object: object, Relation: layout.Public, User: everyone}
		if stored, _ := c.State.Index.Get(t); stored != t {
			c.tx.Write(t)
			changed = true
		}
	}
	return changed
}

func (c *call) publishAll(via string, objects []string) (changed int) {
	for _, object := range objects {
		if c.publish(object) {
			c.record(on("publish", object, audit.Details{Via: via}))
			changed++
		}
	}
	return changed
}

// exposeLinks treats an object's new links as a publication, if they can be
// reached from something public.
func (c *call) exposeLinks(object string, added []string) error {
	fronts := publicFronts(c.Tree, object)
	if len(fronts) == 0 {
		return nil
	}
	for _, front := range fronts {
		if err := c.requireReached(canPublish, front, "that is public and uses "+object); err != nil {
			return err
		}
	}
	linked := c.after()
	if err := c.requireToExpose(object, linked.Reach(fronts...)); err != nil {
		return err
	}
	c.publishAll(object, append(linked.Reach(added...), added...))
	return nil
}

// publicFronts returns the object if it is public, and else the nearest public
// objects that use it, directly or not.
func publicFronts(t tree.Tree, object string) (fronts []string) {
	queue, seen := []string{object}, map[string]bool{object: true}
	for i := 0; i < len(queue); i++ {
		if t.IsPublic(queue[i]) {
			fronts = append(fronts, queue[i])
			continue
		}
		for user := range t.UsedBy(queue[i]) {
			if !seen[user] {
				seen[user], queue = true, append(queue, user)
			}
		}
	}
	slices.Sort(fronts)
	return fronts
}

// Unpublish ends public access to an object, and returns how many objects
// ceased to be public. With linked it also ends it for what the object uses,
// unless something else that is public uses that too. It needs can_publish on
// each of them.
func (a Actor) Unpublish(ctx context.Context, object string, linked bool) (int, error) {
	return change(ctx, a, on("unpublish", object, audit.Details{Linked: linked}), func(c *call) (int, error) {
		if _, err := c.open(object, canPublish); err != nil {
			return 0, err
		}
		e := c.attempt
		if c.unpublish(object) {
			e.Details.Changed++
		}
		if linked {
			for _, target := range c.publicOnlyFor(object) {
				// Anyone can link to what is public, so the link itself is no authority.
				if err := c.requireReached(canPublish, target, "that "+object+" uses"); err != nil {
					return 0, err
				}
				c.unpublish(target)
				c.record(on("unpublish", target, audit.Details{Via: object}))
				e.Details.Changed++
			}
		}
		c.record(e)
		return e.Details.Changed, nil
	})
}

func (c *call) unpublish(object string) (changed bool) {
	for t := range c.Tuples(object, layout.Public) {
		c.tx.Delete(t)
		changed = true
	}
	return changed
}

// publicOnlyFor returns the public objects that one uses, directly or not, and
// that no other public object needs.
func (c *call) publicOnlyFor(object string) []string {
	used := slices.DeleteFunc(c.Reach(object), func(target string) bool { return !c.IsPublic(target) })
	going := map[string]bool{object: true}
	for _, target := range used {
		going[target] = true
	}
	var others []string
	for _, target := range used {
		for user := range c.UsedBy(target) {
			if !going[user] && c.IsPublic(user) {
				others = append(others, user)
			}
		}
	}
	for _, needed := range c.Reach(others...) {
		delete(going, needed)
	}
	return slices.DeleteFunc(used, func(target string) bool { return !going[target] })
}
