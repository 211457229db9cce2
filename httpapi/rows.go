package httpapi

import (
	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple/textfile"
)

type ruleFieldsResponse struct {
	Fields []string `json:"fields"`
}

func listRuleFields(a act, _ *none) (out ruleFieldsResponse, err error) {
	out.Fields, err = a.actor.RuleFields(a.ctx, a.object)
	return out, err
}

func setRules(c *call) (none, error) {
	a, err := c.act()
	if err != nil {
		return none{}, err
	}
	text, err := textfile.Decode(c.body, c.encoding())
	if err != nil {
		return none{}, apierror.Invalid("%v", err)
	}
	return none{}, a.actor.SetRules(a.ctx, a.object, c.r.PathValue("field"), []byte(text))
}

func getRules(a act, _ *none) (none, error) {
	text, err := a.actor.Rules(a.ctx, a.object, a.r.PathValue("field"))
	if err != nil {
		return none{}, err
	}
	return none{}, a.send(textType, []byte(text))
}

func deleteRules(a act, _ *none) (none, error) {
	return none{}, a.actor.DeleteRules(a.ctx, a.object, a.r.PathValue("field"))
}

type rowFilterRequest struct {
	directory.RowFilterOptions
	Consistency consistency `json:"consistency,omitzero"`
}

func rowFilter(a act, in *rowFilterRequest) (directory.RowFilter, error) {
	actor := a.actor.WithConsistency(engine.Consistency{Newest: bool(in.Consistency)})
	return actor.RowFilter(a.ctx, a.object, in.RowFilterOptions)
}
