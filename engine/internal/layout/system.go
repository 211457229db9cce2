package layout

import (
	"encoding/json"
	"fmt"

	"github.com/tuplewood/tuplewood/schema"
)

// forSystem returns the schema with "or signed_in" added to each admin. The
// root's signed_in tuple reaches every object, so under the result everyone is
// an Admin of everything, and every other rule applies as it is written.
func (l *Layout) forSystem() (*schema.Schema, error) {
	var model struct {
		Version string `json:"schema_version"`
		Types   []struct {
			Type      string                     `json:"type"`
			Relations map[string]json.RawMessage `json:"relations,omitempty"`
			Metadata  json.RawMessage            `json:"metadata,omitempty"`
		} `json:"type_definitions"`
		Conditions json.RawMessage `json:"conditions,omitempty"`
	}
	data, err := l.Schema.MarshalJSON()
	if err != nil {
		return nil, err
	}
	if err := json.Unmarshal(data, &model); err != nil {
		return nil, err
	}
	for _, t := range model.Types {
		everyone := `{"tupleToUserset":{"tupleset":{"relation":"parent"},"computedUserset":{"relation":"signed_in"}}}`
		if t.Type == Folder {
			everyone = `{"computedUserset":{"relation":"signed_in"}}`
		}
		if l.byName[t.Type] != nil {
			t.Relations[Admin] = fmt.Appendf(nil, `{"union":{"child":[%s,%s]}}`, t.Relations[Admin], everyone)
		}
	}
	if data, err = json.Marshal(model); err != nil {
		return nil, err
	}
	return schema.ParseJSON(data)
}
