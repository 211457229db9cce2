package schema

import "github.com/go-json-experiment/json"

// MarshalJSON returns the schema as OpenFGA's API does, without an id: the
// members "schema_version", "type_definitions" and "conditions". [ParseJSON]
// reads it back to the same schema, in the same order.
func (s *Schema) MarshalJSON() ([]byte, error) {
	out := modelJSON{Version: s.model.version.text}
	for _, t := range s.model.types {
		out.Types = append(out.Types, t.json())
	}
	for _, c := range s.model.conditions {
		out.Conditions = append(out.Conditions, member[conditionJSON]{c.name.text, c.json()})
	}
	return json.Marshal(&out)
}

func (o origin) source() *sourceJSON {
	if o.file == "" {
		return nil
	}
	return &sourceJSON{o.file}
}

func (t *typeDecl) json() typeJSON {
	out := typeJSON{Type: t.name.text}
	if len(t.relations) == 0 && t.origin == (origin{}) {
		return out
	}
	out.Metadata = &typeMetadataJSON{Module: t.origin.module, Source: t.origin.source()}
	for _, r := range t.relations {
		metadata := relationMetadataJSON{Module: r.origin.module, Source: r.origin.source()}
		for _, s := range r.subjects {
			subject := subjectJSON{Type: s.typ.text, Relation: s.relation.text, Condition: s.condition.text}
			if s.wildcard {
				subject.Wildcard = &struct{}{}
			}
			metadata.Subjects = append(metadata.Subjects, subject)
		}
		out.Relations = append(out.Relations, member[ruleJSON]{r.name.text, r.rule.json()})
		out.Metadata.Relations = append(out.Metadata.Relations, member[relationMetadataJSON]{r.name.text, metadata})
	}
	return out
}

func (r *ruleDecl) json() ruleJSON {
	operands := make([]ruleJSON, len(r.operands))
	for i, operand := range r.operands {
		operands[i] = operand.json()
	}
	relation := referenceJSON{Relation: r.relation.text}
	switch r.op {
	case Direct:
		return ruleJSON{This: &struct{}{}}
	case Computed:
		return ruleJSON{Computed: &relation}
	case From:
		return ruleJSON{From: &fromJSON{Tupleset: referenceJSON{Relation: r.tupleset.text}, Computed: relation}}
	case Union:
		return ruleJSON{Union: &operandsJSON{operands}}
	case Intersection:
		return ruleJSON{Intersection: &operandsJSON{operands}}
	}
	return ruleJSON{Difference: &differenceJSON{Base: operands[0], Subtract: operands[1]}}
}

func (c *conditionDecl) json() conditionJSON {
	out := conditionJSON{Name: c.name.text, Expression: c.expression.text}
	for _, p := range c.parameters {
		out.Parameters = append(out.Parameters, member[paramTypeJSON]{p.name.text, p.typ.json()})
	}
	if c.origin != (origin{}) {
		out.Metadata = &conditionMetadataJSON{Module: c.origin.module, Source: c.origin.source()}
	}
	return out
}

func (t paramType) json() paramTypeJSON {
	out := paramTypeJSON{Name: t.kind.typeName()}
	if t.element != nil {
		out.Elements = []paramTypeJSON{t.element.json()}
	}
	return out
}
