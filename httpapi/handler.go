package httpapi

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi/auth"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/httpapi/internal/metrics"
	"github.com/tuplewood/tuplewood/tuple/tuplefile"
)

// Options configure a [Handler]. The zero value serves anyone who can reach it,
// except pages in a browser, so it belongs on a loopback address.
type Options struct {
	// Keys, if set, holds the API keys. With Keys or OIDC, every route but
	// health, readiness and /openapi.json needs credentials.
	Keys *auth.Keyring
	// OIDC, if set, lets end users call the directory routes as themselves.
	OIDC *auth.Verifier
	// AllowedHosts matters only without authentication, when a request's Host
	// must be localhost, an IP address or one of these names. "*" allows any.
	AllowedHosts []string

	// Console, if set, gets every request under /console/, with its path
	// unchanged. It must do its own sign-in.
	Console http.Handler
	// Profiling serves /debug/pprof/ to callers with the admin scope.
	Profiling bool

	// MaxImportBytes and MaxImportTuples bound one import, after gzip. The
	// defaults are those of package tuplefile. MaxImportTuples also bounds the
	// tuples of all the imports in progress.
	MaxImportBytes  int64
	MaxImportTuples int

	// Metrics is what /metrics serves. The default sees no commits.
	Metrics *Metrics
	// Logger gets failures, and at the debug level every request. The default
	// discards them.
	Logger *slog.Logger
}

// Metrics holds one server's Prometheus metrics. It is made before the engine,
// whose [engine.Options.OnCommit] should be [Metrics.OnCommit].
type Metrics struct {
	recorder *metrics.Metrics
	version  string
}

// NewMetrics returns metrics for a version of the program.
func NewMetrics(version string) *Metrics { return &Metrics{metrics.New(version), version} }

// OnCommit records a commit.
func (m *Metrics) OnCommit(c engine.Commit) { m.recorder.Commit(c) }

// A Handler is the whole HTTP API of one engine. [Serve] runs it with the
// timeouts that it expects.
type Handler struct {
	engine   *engine.Engine
	options  Options
	metrics  *metrics.Metrics
	scrape   http.Handler
	mux      *http.ServeMux
	unknown  *route
	capacity *capacity
	openAPI  func() ([]byte, error)

	// draining ends when shutdown begins.
	draining context.Context
	drain    context.CancelFunc
	// lastWarning is the second in which overload or an outage was last logged.
	lastWarning atomic.Int64
}

// New returns the API of an engine, which stays the caller's to close.
func New(eng *engine.Engine, options Options) *Handler {
	if options.Metrics == nil {
		options.Metrics = NewMetrics("unknown")
	}
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	options.MaxImportTuples = cmp.Or(options.MaxImportTuples, tuplefile.DefaultMaxTuples)
	h := &Handler{
		engine: eng, options: options, metrics: options.Metrics.recorder,
		mux: http.NewServeMux(), capacity: newCapacity(options.MaxImportTuples),
	}
	h.scrape = h.metrics.Handler(eng)
	h.draining, h.drain = context.WithCancel(context.Background())

	table := routes()
	h.openAPI = sync.OnceValues(func() ([]byte, error) { return describe(table, options.Metrics.version) })
	for _, r := range table {
		h.mount(r.pattern, r)
	}
	for _, r := range optionalRoutes(options) {
		h.mount(r.pattern, r)
	}
	h.unknown = &route{name: "unknown", access: public, lenient: true, endpoint: streaming(unknownRoute)}
	h.mount("/", h.unknown)
	return h
}

func (h *Handler) mount(pattern string, r *route) {
	if r.access == 0 {
		panic("httpapi: the route " + r.name + " has no access rule")
	}
	r.aboutStore = strings.Contains(pattern, "{store}")
	r.operation = h.metrics.Operation(r.name)
	h.mux.HandleFunc(pattern, func(w http.ResponseWriter, request *http.Request) { h.serve(r, w, request) })
}

// ServeHTTP answers one request.
func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if unclean(r.URL) {
		h.serve(h.unknown, w, r)
		return
	}
	h.mux.ServeHTTP(w, r)
}

// unclean reports whether a path has an empty, "." or ".." segment. The mux would
// redirect it, and so turn a DELETE of a grant into one of its object.
func unclean(u *url.URL) bool {
	if !strings.Contains(u.Path, "//") && !strings.Contains(u.Path, "/.") {
		return false
	}
	path := u.EscapedPath()
	return strings.Contains(path, "//") || strings.Contains(path+"/", "/./") || strings.Contains(path+"/", "/../")
}

func unknownRoute(c *call) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if _, pattern := c.h.mux.Handler(&http.Request{Method: method, Host: c.r.Host, URL: c.r.URL}); pattern != "/" {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil || unclean(c.r.URL) {
		return apierror.New(http.StatusNotFound, "undefined_endpoint", "there is no route %.200q; /openapi.json lists the routes", c.r.URL.Path)
	}
	c.w.Header().Set("Allow", strings.Join(allowed, ", "))
	return apierror.New(http.StatusMethodNotAllowed, "unimplemented", "this route takes %s, not %.20s", strings.Join(allowed, " or "), c.r.Method)
}
