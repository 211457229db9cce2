package main

import (
	"errors"
	"fmt"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/client"
	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/display"
	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/tuple"
)

// A contextFlag is the JSON of a condition's values.
type contextFlag struct{ values tuple.Context }

func (c *contextFlag) UnmarshalText(text []byte) (err error) {
	c.values, err = tuple.ParseContext(text)
	return err
}

// queryFlags choose the tuples and the model that a question is about.
type queryFlags struct {
	Contextual []string `placeholder:"TUPLE" sep:"none" help:"Count object#relation@user as stored, for this question only. Can be repeated."`
	Model      string   `placeholder:"ID" help:"Use this model, in place of the newest."`
	Newest     bool     `help:"On PostgreSQL, see every write that any node has acknowledged."`
}

// post returns a question, with the flags added to its fields.
func (q queryFlags) post(a *app, route string, fields client.Fields) (client.Request, error) {
	var contextual []tuple.Tuple
	for _, text := range q.Contextual {
		t, err := tuple.Parse(text)
		if err != nil {
			return client.Request{}, fmt.Errorf("--contextual: %w", err)
		}
		contextual = append(contextual, t)
	}
	switch {
	case contextual == nil:
	case route == "list-users":
		fields["contextual_tuples"] = contextual
	default:
		fields["contextual_tuples"] = client.Fields{"tuple_keys": contextual}
	}
	if !a.Context.values.IsZero() && route != "expand" {
		fields["context"] = a.Context.values
	}
	if q.Newest {
		fields["consistency"] = "HIGHER_CONSISTENCY"
	}
	fields["authorization_model_id"] = q.Model
	return client.Post(fields, route), nil
}

type question struct {
	User     string `arg:"" help:"Such as user:ann, or group:sales#member."`
	Relation string `arg:"" help:"Such as can_view."`
	Object   string `arg:"" help:"A type:id, or with --actor a /path."`
	queryFlags
}

func (q *question) request(a *app, route string) (client.Request, error) {
	if err := a.resolve(&q.Object); err != nil {
		return client.Request{}, err
	}
	return q.post(a, route, client.Fields{"tuple_key": tuple.Tuple{User: q.User, Relation: q.Relation, Object: q.Object}})
}

// decide makes a request whose reply has "allowed", and ends with its exit code.
// It prints the answer, and then the reasons if the reply has any.
func (a *app) decide(r client.Request) error {
	reply, err := client.Do[struct {
		Allowed   *bool
		Steps     []graph.Step
		Truncated bool
	}](a.ctx, a.client, r)
	if err != nil {
		return err
	}
	answer := reply.Value
	if answer.Allowed == nil {
		return errors.New("the reply holds no answer; check --server")
	}
	err = a.show(reply, func() {
		a.out.Linef(outcome(*answer.Allowed))
		a.out.Outline(reasons(answer.Steps))
		if answer.Truncated {
			a.out.Linef("(and more dead ends)")
		}
	})
	if err == nil && !*answer.Allowed {
		return errNo
	}
	return err
}

func outcome(allowed bool) string {
	if allowed {
		return "allowed"
	}
	return "denied"
}

var stepWords = map[graph.StepKind]string{
	graph.StepHas:       "is in %s",
	graph.StepLacks:     "is not in %s",
	graph.StepExcluded:  "is excluded from %s",
	graph.StepCircular:  "%s depends on its own negation",
	graph.StepMissing:   "has no tuple for %s",
	graph.StepTuple:     "tuple %s",
	graph.StepCondition: "condition not met: %s",
}

func reasons(steps []graph.Step) []display.Item {
	items := make([]display.Item, len(steps))
	for i, step := range steps {
		subject := step.Userset
		if subject == "" {
			subject = step.Tuple.String()
		}
		words, known := stepWords[step.Kind]
		if !known {
			words = string(step.Kind) + " %s"
		}
		items[i] = display.Item{Depth: step.Depth, Text: fmt.Sprintf(words, subject)}
	}
	return items
}

type checkCmd struct{ question }

func (checkCmd) Help() string {
	return `Exits 0 when allowed, 1 when denied and 2 on any error.

	tuplewood check user:ann can_view dashboard:sales
	tuplewood check user:ann viewer doc:plan --context '{"now": "2030-01-01T00:00:00Z"}'`
}

func (c *checkCmd) Run(a *app) error {
	r, err := c.request(a, "check")
	if err != nil {
		return err
	}
	return a.decide(r)
}

type explainCmd struct{ question }

func (explainCmd) Help() string {
	return `Shows the tuples that grant an allow, or what blocks a denial or is missing. Exits as check does.

	tuplewood explain user:ann can_view dashboard:sales`
}

func (c *explainCmd) Run(a *app) error {
	r, err := c.request(a, "explain")
	if err != nil {
		return err
	}
	return a.decide(r)
}
