// Package httpapi serves an engine over HTTP: OpenFGA's API, the routes that go
// beyond it, and the directory. It holds no permission rules. It decides only
// which callers may use which routes, and how much work is taken on at once.
//
//	metrics := httpapi.NewMetrics(version)
//	eng, err := engine.Open(ctx, engine.Options{Dir: dir, OnCommit: metrics.OnCommit})
//	...
//	handler := httpapi.New(eng, httpapi.Options{Metrics: metrics})
//	err = httpapi.Serve(ctx, listener, handler, httpapi.ServeOptions{})
//
// One table of routes drives the mux, the access rules, the metrics' labels and
// /openapi.json. Every request takes the same steps: tell who is calling, check
// the query, find the store, read the body, take a place in a lane, pin a
// revision, answer, leave the lane, and send. So a slow client holds only the
// bytes that it has sent or has yet to read, and heavy work waits in lanes of
// its own, which checks never share.
package httpapi
