package httpapi

import (
	"errors"
	"strings"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple"
)

// A tupleKey is a tuple as OpenFGA spells it.
type tupleKey struct {
	User      string        `json:"user"`
	Relation  string        `json:"relation"`
	Object    string        `json:"object"`
	Condition *keyCondition `json:"condition" openapi:"nullable"`
}

// A keyCondition is a [tuple.Condition] whose context is sent even if it is empty.
type keyCondition struct {
	Name    string        `json:"name"`
	Context tuple.Context `json:"context" openapi:"nullable"`
}

func keyOf(t tuple.Tuple) tupleKey {
	key := tupleKey{User: t.User, Relation: t.Relation, Object: t.Object}
	if t.Condition.Name != "" {
		key.Condition = new(keyCondition(t.Condition))
	}
	return key
}

func tuplesOf(keys []tupleKey) ([]tuple.Tuple, error) {
	tuples := make([]tuple.Tuple, len(keys))
	for i, key := range keys {
		tuples[i] = tuple.Tuple{Object: key.Object, Relation: key.Relation, User: key.User}
		if key.Condition == nil {
			continue
		}
		if key.Condition.Name == "" { // which would read as no condition at all
			return nil, apierror.Invalid("the condition of tuple %.300q has no name; name it, or leave the condition out", tuples[i])
		}
		tuples[i].Condition = tuple.Condition(*key.Condition)
	}
	return tuples, nil
}

// A checkKey is the three parts of a question.
type checkKey struct {
	User     string `json:"user"`
	Relation string `json:"relation"`
	Object   string `json:"object"`
}

func (k checkKey) tuple() tuple.Tuple {
	return tuple.Tuple{Object: k.Object, Relation: k.Relation, User: k.User}
}

type contextualTuples struct {
	Keys []tupleKey `json:"tuple_keys"`
}

// A consistency is true for HIGHER_CONSISTENCY.
type consistency bool

// UnmarshalJSON takes the names and the numbers of OpenFGA's enumeration. It
// refuses any other, which may be a misspelt demand for a fresh answer.
func (c *consistency) UnmarshalJSON(data []byte) error {
	switch strings.ToUpper(strings.Trim(string(data), `"`)) {
	case "HIGHER_CONSISTENCY", "200":
		*c = true
	case "UNSPECIFIED", "MINIMIZE_LATENCY", "0", "100", "", "NULL":
	default:
		return errors.New("it must be MINIMIZE_LATENCY or HIGHER_CONSISTENCY")
	}
	return nil
}

// A basis is the part of a question that chooses its model and its revision.
type basis struct {
	ModelID     string      `json:"authorization_model_id,omitzero"`
	Consistency consistency `json:"consistency,omitzero"`
}

// use moves the call's view to a basis.
func (c *call) use(b basis) error {
	if b.Consistency {
		if err := c.takeView(engine.Consistency{Newest: true}); err != nil {
			return err
		}
	}
	return c.useModel(b.ModelID)
}

func (c *call) useModel(id string) error {
	view, err := c.view.WithModel(id)
	if errors.Is(err, engine.ErrUnknownModel) && !isULID(id) {
		return apierror.Invalid("%.60q is not the id of a model, which has 26 letters and digits", id)
	}
	// Another node may have just written the model that the client names.
	if errors.Is(err, engine.ErrUnknownModel) || errors.Is(err, engine.ErrNoModel) {
		if err = c.takeView(engine.Consistency{Newest: true}); err == nil {
			view, err = c.view.WithModel(id)
		}
	}
	if err == nil {
		c.view = view
	}
	return err
}

// ask returns the view that answers a question.
func (c *call) ask(b basis, values tuple.Context, contextual []tupleKey) (engine.View, error) {
	if err := c.use(b); err != nil {
		return engine.View{}, err
	}
	return withRequest(c.view, values, contextual)
}

func withRequest(view engine.View, values tuple.Context, contextual []tupleKey) (engine.View, error) {
	if values.IsZero() && len(contextual) == 0 {
		return view, nil
	}
	tuples, err := tuplesOf(contextual)
	if err != nil {
		return engine.View{}, err
	}
	return view.WithRequest(values, tuples)
}
