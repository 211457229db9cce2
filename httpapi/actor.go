package httpapi

import (
	"context"

	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple"
)

// An act is a call to the directory, as someone.
type act struct {
	*call
	actor  directory.Actor
	ctx    context.Context // names the calling key to the audit log
	object string          // from the path, if it has one
}

// acting is [exchange] for a route that has an actor.
func acting[In, Out any](f func(act, *In) (Out, error)) endpoint {
	return exchange(func(c *call, in *In) (out Out, err error) {
		a, err := c.act()
		if err != nil {
			return out, err
		}
		return f(a, in)
	})
}

func (c *call) act() (act, error) {
	name, err := c.actorName()
	if err != nil {
		return act{}, err
	}
	// The call has pinned a view, so this node has reached any revision asked for.
	a := act{c, directory.As(c.store, name).WithRevision(&c.revision), c.audited(), c.r.PathValue("object")}
	values, err := tuple.ParseContext([]byte(c.header(headerContext)))
	if err != nil {
		return act{}, apierror.Invalid("the header %s: %v", headerContext, err)
	}
	if values.IsZero() {
		return a, nil
	}
	if c.user != "" { // who could otherwise choose the time or the address that a condition tests
		return act{}, apierror.Forbidden("an end user cannot give values to conditions; leave out the header %s", headerContext)
	}
	a.actor = a.actor.WithContext(values)
	return a, nil
}

func (c *call) actorName() (string, error) {
	name := c.header(headerActor)
	switch {
	case len(c.r.Header[headerActor]) > 1:
		return "", apierror.Invalid("the header %s is given twice; keep one", headerActor)
	case c.user != "" && name != "" && name != c.user:
		return "", apierror.Forbidden("with an end user's token the actor is that user, %s; leave out the header %s", c.user, headerActor)
	case c.user != "":
		return c.user, nil
	case name == "":
		return "", apierror.Invalid("the header %s is missing; set it to a user (user:ann), a visitor (anonymous:x) or system", headerActor)
	}
	return name, nil
}

// reaching moves a change that may reach a whole subtree to the lane for large ones.
func (a act) reaching(far bool) error {
	if !far || a.lane == bulkLane || a.lane == hugeLane {
		return nil
	}
	return a.enter(bulkLane)
}
