package httpapi

import (
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple"
)

type checkRequest struct {
	Key        checkKey         `json:"tuple_key"`
	Contextual contextualTuples `json:"contextual_tuples,omitzero"`
	Context    tuple.Context    `json:"context,omitzero"`
	basis
}

func (in *checkRequest) view(c *call) (engine.View, error) {
	if in.Key == (checkKey{}) {
		return engine.View{}, apierror.New(http.StatusBadRequest, "tuple_key_value_not_specified",
			`the body needs "tuple_key": {"user": ..., "relation": ..., "object": ...}`)
	}
	return c.ask(in.basis, in.Context, in.Contextual.Keys)
}

type checkResponse struct {
	Allowed    bool   `json:"allowed"`
	Resolution string `json:"resolution"` // always empty, as in OpenFGA
}

func (r *checkResponse) appendJSON(dst []byte) []byte {
	if r.Allowed {
		return append(dst, `{"allowed":true,"resolution":""}`...)
	}
	return append(dst, `{"allowed":false,"resolution":""}`...)
}

func check(c *call, in *checkRequest) (checkResponse, error) {
	view, err := in.view(c)
	if err != nil {
		return checkResponse{}, err
	}
	before := time.Since(c.began)
	allowed, err := view.Check(c.ctx, in.Key.tuple())
	c.h.metrics.Check(time.Since(c.began)-before, allowed, err)
	return checkResponse{Allowed: allowed}, err
}

func explain(c *call, in *checkRequest) (graph.Explanation, error) {
	view, err := in.view(c)
	if err != nil {
		return graph.Explanation{}, err
	}
	return view.Explain(c.ctx, in.Key.tuple())
}

type batchCheckRequest struct {
	Checks []batchItem `json:"checks"`
	basis
}

type batchItem struct {
	Key        checkKey         `json:"tuple_key"`
	ID         string           `json:"correlation_id"`
	Contextual contextualTuples `json:"contextual_tuples,omitzero"`
	Context    tuple.Context    `json:"context,omitzero"`

	allowed bool
	refusal *apierror.Error
}

// A batchCheckResponse is the items of the request, answered.
type batchCheckResponse []batchItem

func (r *batchCheckResponse) appendJSON(dst []byte) []byte {
	dst = append(dst, `{"result":{`...)
	for i := range *r {
		item := &(*r)[i]
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(append(dst, '"'), item.ID...) // validated, so it needs no escaping
		switch {
		case item.refusal != nil:
			dst = append(append(dst, `":{"error":{"input_error":"`...), item.refusal.Code...)
			dst, _ = jsontext.AppendQuote(append(dst, `","message":`...), item.refusal.Message) // it mends bad UTF-8 as it reports it
			dst = append(dst, "}}"...)
		case item.allowed:
			dst = append(dst, `":{"allowed":true}`...)
		default:
			dst = append(dst, `":{"allowed":false}`...)
		}
	}
	return append(dst, "}}"...)
}

func batchCheck(c *call, in *batchCheckRequest) (batchCheckResponse, error) {
	if err := in.validate(); err != nil {
		return nil, err
	}
	if err := c.use(in.basis); err != nil {
		return nil, err
	}
	first := time.Since(c.began)
	before := first
	for i := range in.Checks {
		item := &in.Checks[i]
		view, err := withRequest(c.view, item.Context, item.Contextual.Keys)
		if err == nil {
			item.allowed, err = view.Check(c.ctx, item.Key.tuple())
		}
		after := time.Since(c.began)
		c.h.metrics.Check(after-before, item.allowed, err)
		if before = after; after-first > maxBatchTime {
			return nil, apierror.New(http.StatusBadRequest, "authorization_model_resolution_too_complex",
				"the batch has run for %v, which is the limit; send fewer checks at a time", maxBatchTime)
		}
		// Only a fault in its own input is an item's own; any other fails them all.
		if err != nil {
			if item.refusal = apierror.From(err); item.refusal.Status != http.StatusBadRequest {
				return nil, err
			}
		}
	}
	return in.Checks, nil
}

var idSets = sync.Pool{New: func() any { return map[string]struct{}{} }}

func (in *batchCheckRequest) validate() error {
	const maxID = 36
	if len(in.Checks) == 0 || len(in.Checks) > maxBatchChecks {
		return apierror.Invalid("the batch has %d checks; it must have at least 1, and the limit is %d", len(in.Checks), maxBatchChecks)
	}
	seen := idSets.Get().(map[string]struct{})
	defer func() {
		clear(seen)
		idSets.Put(seen)
	}()
	for i := range in.Checks {
		id := in.Checks[i].ID
		if id == "" || len(id) > maxID || strings.ContainsFunc(id, func(r rune) bool { return !isWordChar(r) }) {
			return apierror.Invalid(`check %d needs a correlation_id of 1 to %d letters, digits, "-" and "_"`, i+1, maxID)
		}
		if seen[id] = struct{}{}; len(seen) == i {
			return apierror.Invalid("the correlation_id %q is given twice; each check needs its own", id)
		}
	}
	return nil
}
