package httpapi

import (
	"fmt"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/httpapi/internal/openapi"
	"github.com/tuplewood/tuplewood/tuple"
)

var stringSchema = &openapi.Schema{Type: "string"}

var paramSchemas = map[paramKind]*openapi.Schema{
	textParam: stringSchema, flagParam: {Type: "boolean"}, countParam: {Type: "integer"}, timeParam: {Type: "string", Format: "date-time"},
}

var pathParams = map[string]string{
	"store":   "A store's id, or its name where that is unique.",
	"model":   `A model's id, or "latest".`,
	"object":  "An object, such as dashboard:sales.",
	"subject": "A user, a group's members (group:eng#member), or everyone (user:*).",
	"request": "The id of an access request.",
	"field":   "The name of a dataset's field.",
}

// describe returns the OpenAPI description of a table of routes.
func describe(routes []*route, version string) ([]byte, error) {
	d := openapi.New(openapi.Info{
		Title: "Tuplewood", Version: version,
		Description: "A permission engine that speaks OpenFGA's API, with bulk tuple routes and a directory of folders and objects.",
	})
	defineOwnForms(d)
	for _, r := range routes {
		method, path, _ := strings.Cut(r.pattern, " ")
		d.Add(method, path, r.describe(d))
	}
	return json.Marshal(d, json.Deterministic(true))
}

// defineOwnForms describes the types whose JSON does not follow their fields.
func defineOwnForms(d *openapi.Document) {
	anyObject := &openapi.Schema{Type: "object", AdditionalProperties: &openapi.Schema{}}
	openapi.Define[tuple.Context](d, anyObject)
	openapi.Define[consistency](d, &openapi.Schema{Type: "string", Enum: []string{"UNSPECIFIED", "MINIMIZE_LATENCY", "HIGHER_CONSISTENCY"}})

	type authorizationModel struct {
		ID         string                   `json:"id,omitzero"`
		Version    string                   `json:"schema_version"`
		Types      []tuple.Context          `json:"type_definitions"`
		Conditions map[string]tuple.Context `json:"conditions,omitzero"`
	}
	openapi.Define[model](d, d.SchemaOf(typeOf[authorizationModel]()))
	openapi.Define[modelDefinition](d, d.SchemaOf(typeOf[authorizationModel]()))

	type batchResult struct {
		Allowed bool `json:"allowed,omitzero"`
		Error   struct {
			Code    string `json:"input_error"`
			Message string `json:"message"`
		} `json:"error,omitzero"`
	}
	type batchResults struct {
		Result map[string]batchResult `json:"result"`
	}
	openapi.Define[batchCheckResponse](d, d.SchemaOf(typeOf[batchResults]()))
}

func (r *route) describe(d *openapi.Document) *openapi.Operation {
	op := &openapi.Operation{ID: r.name, Tags: []string{r.group}, Summary: r.summary, Description: "Needs no credentials."}
	if r.access != public {
		op.Security = []map[string][]string{{"bearer": nil}, {}}
		op.Description = fmt.Sprintf("Where the server has authentication, needs a key with the scope %s", r.access.scope())
		if r.access&endUsers != 0 {
			op.Description += ", or an end user's token"
		}
		op.Description += "."
	}
	op.Parameters = r.describeParams()
	if takes := content(d, r.in, r.takes); len(takes) > 0 {
		op.RequestBody = &openapi.Body{Content: takes}
	}
	headers := map[string]openapi.Value{headerRequestID: {Schema: stringSchema}}
	if r.aboutStore {
		headers[headerRevision] = openapi.Value{Schema: paramSchemas[countParam]}
	}
	success := &openapi.Body{Description: http.StatusText(r.success()), Headers: headers, Content: content(d, r.out, r.gives)}
	op.Responses = map[string]*openapi.Body{
		strconv.Itoa(r.success()): success,
		"default":                 {Description: "A refusal or a failure", Content: content(d, typeOf[apierror.Error](), nil)},
	}
	for _, p := range r.params {
		if p == dryRunParam && r.success() != http.StatusOK {
			op.Responses["200"] = &openapi.Body{Description: "A dry run", Headers: headers, Content: success.Content}
		}
	}
	return op
}

func (r *route) describeParams() (params []openapi.Parameter) {
	for segment := range strings.SplitSeq(r.pattern, "/") {
		if name := strings.Trim(segment, "{}"); name != segment {
			params = append(params, openapi.Parameter{Name: name, In: "path", Description: pathParams[name], Required: true, Schema: stringSchema})
		}
	}
	for _, p := range r.params {
		params = append(params, openapi.Parameter{Name: p.name, In: "query", Description: p.doc, Schema: paramSchemas[p.kind]})
	}
	if r.access&endUsers != 0 && !strings.HasSuffix(r.pattern, "/directory") {
		params = append(params, openapi.Parameter{
			Name: headerActor, In: "header", Schema: stringSchema,
			Description: "Who acts: user:ann, anonymous:x or system. Required, except with an end user's token.",
		}, openapi.Parameter{
			Name: headerContext, In: "header", Schema: stringSchema,
			Description: "A JSON object of values for the conditions on grants. Not with an end user's token.",
		})
	}
	if r.aboutStore {
		params = append(params, openapi.Parameter{
			Name: headerMinRevision, In: "header", Schema: paramSchemas[countParam], Description: "Answer at this revision or a later one.",
		})
	}
	return params
}

func content(d *openapi.Document, jsonForm reflect.Type, others []string) map[string]openapi.Value {
	forms := map[string]openapi.Value{}
	for _, mediaType := range others {
		switch mediaType {
		case mediaJSON:
			forms[mediaType] = openapi.Value{Schema: &openapi.Schema{}}
		case mediaBytes:
			forms[mediaType] = openapi.Value{Schema: &openapi.Schema{Type: "string", Format: "binary"}}
		default:
			forms[mediaType] = openapi.Value{Schema: stringSchema}
		}
	}
	if jsonForm != nil {
		forms[mediaJSON] = openapi.Value{Schema: d.SchemaOf(jsonForm)}
	}
	return forms
}
