package httpapi

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

type objectsQuestion struct {
	User       string           `json:"user"`
	Relation   string           `json:"relation"`
	Type       string           `json:"type"`
	Contextual contextualTuples `json:"contextual_tuples,omitzero"`
	Context    tuple.Context    `json:"context,omitzero"`
	basis
}

type listObjectsRequest struct {
	objectsQuestion
	paging
}

type listObjectsResponse struct {
	Objects []string `json:"objects"`
	Token   string   `json:"continuation_token"`
}

func (r *listObjectsResponse) appendJSON(dst []byte) []byte {
	size := len(r.Token) + 64
	for _, object := range r.Objects {
		size += len(object) + len(`"",`)
	}
	dst = append(slices.Grow(dst, size), `{"objects":[`...)
	for i, object := range r.Objects {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst, _ = jsontext.AppendQuote(dst, object) // it fails only on bad UTF-8, which no id has
	}
	return append(append(append(dst, `],"continuation_token":"`...), r.Token...), `"}`...)
}

func listObjects(c *call, in *listObjectsRequest) (out listObjectsResponse, err error) {
	page, err := in.page()
	if err != nil {
		return out, err
	}
	view, err := c.ask(in.basis, in.Context, in.Contextual.Keys)
	if err != nil {
		return out, err
	}
	out.Objects, out.Token, err = view.ListObjects(c.ctx, in.User, in.Relation, in.Type, page)
	if errors.Is(err, graph.ErrUser) {
		return out, err
	}
	return out, listError(err)
}

// streamObjects has the whole list before it sends any, and states its length,
// so an error is never mistaken for the end.
func streamObjects(c *call, in *objectsQuestion) (none, error) {
	list, err := listObjects(c, &listObjectsRequest{objectsQuestion: *in})
	if err != nil {
		return none{}, err
	}
	for _, object := range list.Objects {
		if c.reply, err = jsontext.AppendQuote(append(c.reply, `{"result":{"object":`...), object); err != nil {
			return none{}, err
		}
		c.reply = append(c.reply, "}}\n"...)
	}
	return none{}, c.send(linesType, c.reply)
}

// listError gives the codes that OpenFGA uses on its list routes alone.
func listError(err error) error {
	switch {
	case errors.Is(err, schema.ErrUnknownType):
		return apierror.New(http.StatusBadRequest, "type_not_found", "%v", err)
	case errors.Is(err, schema.ErrUnknownRelation):
		return apierror.New(http.StatusBadRequest, "relation_not_found", "%v", err)
	}
	return err
}

type listUsersRequest struct {
	Object     userParts     `json:"object"`
	Relation   string        `json:"relation"`
	Filters    []userFilter  `json:"user_filters"`
	Contextual []tupleKey    `json:"contextual_tuples,omitzero"`
	Context    tuple.Context `json:"context,omitzero"`
	basis
	paging
}

type userFilter struct {
	Type     string `json:"type"`
	Relation string `json:"relation,omitzero"`
}

// userParts is an object, a userset or a wildcard, taken apart.
type userParts struct {
	Type     string `json:"type"`
	ID       string `json:"id,omitzero"`
	Relation string `json:"relation,omitzero"`
}

// A user has exactly one of its fields.
type user struct {
	Object   *userParts `json:"object,omitzero"`
	Userset  *userParts `json:"userset,omitzero"`
	Wildcard *userParts `json:"wildcard,omitzero"`
}

func userOf(text string) user {
	object, relation := tuple.SplitUser(text)
	typ, id, _ := strings.Cut(object, ":")
	switch {
	case relation != "":
		return user{Userset: &userParts{typ, id, relation}}
	case id == tuple.Wildcard:
		return user{Wildcard: &userParts{Type: typ}}
	}
	return user{Object: &userParts{Type: typ, ID: id}}
}

type listUsersResponse struct {
	Users []user `json:"users"`
	// Excluded are those whom a wildcard among the users does not cover.
	Excluded []user `json:"excluded_users,omitempty"`
	Token    string `json:"continuation_token"`
}

func listUsers(c *call, in *listUsersRequest) (out listUsersResponse, err error) {
	if len(in.Filters) != 1 {
		return out, apierror.Invalid(`user_filters must have exactly one item, such as {"type": "user"}`)
	}
	kind := in.Filters[0].Type
	if relation := in.Filters[0].Relation; relation != "" {
		kind += "#" + relation
	}
	page, err := in.page()
	if err != nil {
		return out, err
	}
	view, err := c.ask(in.basis, in.Context, in.Contextual)
	if err != nil {
		return out, err
	}
	users, token, err := view.ListUsers(c.ctx, kind, in.Relation, in.Object.Type+":"+in.Object.ID, page)
	return listUsersResponse{convert(users.Members, userOf), convert(users.Excepted, userOf), token}, listError(err)
}
