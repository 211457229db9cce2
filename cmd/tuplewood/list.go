package main

import (
	"errors"
	"strings"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/client"
	"github.com/tuplewood/tuplewood/tuple"
)

type listCmd struct {
	Objects listObjectsCmd `cmd:"" help:"List every object of a type to which a user has a relation."`
	Users   listUsersCmd   `cmd:"" help:"List every user who has a relation to an object."`
}

func (listCmd) Help() string {
	return `Lists are complete and sorted.

	tuplewood list objects user:ann can_view dashboard
	tuplewood list users can_view dashboard:sales`
}

type listObjectsCmd struct {
	User     string `arg:"" help:"Such as user:ann."`
	Relation string `arg:"" help:"Such as can_view."`
	Type     string `arg:"" help:"Such as dashboard."`
	queryFlags
}

func (c *listObjectsCmd) Run(a *app) error {
	r, err := c.post(a, "list-objects", client.Fields{"user": c.User, "relation": c.Relation, "type": c.Type})
	if err != nil {
		return err
	}
	return table[string]{member: "objects", row: func(object string) []string { return []string{object} }}.show(a, r)
}

type listUsersCmd struct {
	Relation string `arg:"" help:"Such as can_view."`
	Object   string `arg:"" help:"A type:id, or with --actor a /path."`
	Kind     string `arg:"" default:"user" help:"The type of user, or of userset: group#member. The default is user."`
	queryFlags
}

// A listedUser has one of its three fields.
type listedUser struct {
	Object, Userset, Wildcard *struct{ Type, ID, Relation string }
}

func (u listedUser) String() string {
	switch {
	case u.Object != nil:
		return u.Object.Type + ":" + u.Object.ID
	case u.Userset != nil:
		return u.Userset.Type + ":" + u.Userset.ID + "#" + u.Userset.Relation
	case u.Wildcard != nil:
		return u.Wildcard.Type + ":" + tuple.Wildcard
	}
	return ""
}

type userList struct {
	Users    []client.Reply[listedUser] `json:"users"`
	Excepted []client.Reply[listedUser] `json:"excluded_users,omitempty"`
}

func (c *listUsersCmd) Run(a *app) error {
	if err := a.resolve(&c.Object); err != nil {
		return err
	}
	if err := tuple.ValidateObject(c.Object); err != nil {
		return err
	}
	objectType, id, _ := strings.Cut(c.Object, ":")
	userType, userRelation, _ := strings.Cut(c.Kind, "#")
	r, err := c.post(a, "list-users", client.Fields{
		"object": client.Fields{"type": objectType, "id": id}, "relation": c.Relation,
		"user_filters": []client.Fields{{"type": userType, "relation": userRelation}},
	})
	if err != nil {
		return err
	}
	var all userList
	err = client.Pages(a.ctx, a.client, r, func(page userList) bool {
		if all.Users == nil {
			all = page
		} else {
			all = userList{append(all.Users, page.Users...), append(all.Excepted, page.Excepted...)}
		}
		return true
	})
	if err != nil {
		return err
	}
	if all.Users == nil {
		return errors.New("the reply holds no list of users; check --server")
	}
	return a.show(all, func() {
		for _, user := range all.Users {
			a.out.Linef("%s", user.Value)
		}
		for _, user := range all.Excepted {
			a.out.Linef("except %s", user.Value)
		}
	})
}
