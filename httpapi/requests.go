package httpapi

import "github.com/tuplewood/tuplewood/engine/directory"

func requestAccess(a act, in *directory.RequestOptions) (directory.Request, error) {
	return a.actor.RequestAccess(a.ctx, a.object, *in)
}

type requestsResponse struct {
	Requests []directory.Request `json:"requests"`
	Token    string              `json:"continuation_token"`
}

func listRequests(a act, _ *none) (out requestsResponse, err error) {
	page, err := a.page()
	if err == nil {
		filter := directory.RequestFilter{State: directory.State(a.query["state"]), Object: a.query["object"]}
		out.Requests, out.Token, err = a.actor.Requests(a.ctx, filter, page)
	}
	return out, err
}

func approveRequest(a act, in *directory.RequestOptions) (directory.Request, error) {
	return a.actor.Approve(a.ctx, a.r.PathValue("request"), *in)
}

func denyRequest(a act, in *directory.RequestOptions) (directory.Request, error) {
	return a.actor.Deny(a.ctx, a.r.PathValue("request"), in.Comment)
}

func withdrawRequest(a act, in *directory.RequestOptions) (directory.Request, error) {
	return a.actor.Withdraw(a.ctx, a.r.PathValue("request"), in.Comment)
}
