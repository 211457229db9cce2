package httpapi

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi/auth"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

// The headers of our own, in their canonical spelling.
const (
	headerRevision    = "Tuplewood-Revision"
	headerMinRevision = "Tuplewood-Min-Revision"
	headerActor       = "Tuplewood-Actor"
	headerContext     = "Tuplewood-Context"
	headerRequestID   = "X-Request-Id"
)

// A call is one request on its way through the server. Calls are pooled, so
// nothing may keep one, or its buffers, after the request.
type call struct {
	h     *Handler
	route *route
	w     http.ResponseWriter
	r     *http.Request
	ctx   context.Context
	began time.Time

	key   auth.Key // zero for an end user
	user  string   // an end user who brought their own token
	query map[string]string

	store       *engine.Store
	view        engine.View
	revision    uint64 // for the reply's header
	hasRevision bool

	body, reply []byte
	upload      upload
	lane        lane
	bodyCharge  int64 // taken from capacity.bodies

	id      string
	success int // in place of the route's usual status
	status  int // once the reply has begun
}

var calls = sync.Pool{New: func() any { return new(call) }}

func (h *Handler) serve(route *route, w http.ResponseWriter, r *http.Request) {
	c := calls.Get().(*call)
	c.h, c.route, c.w, c.r, c.ctx, c.began = h, route, w, r, r.Context(), time.Now()
	route.operation.Begin()
	var err error
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // net/http compares it so too
			err = context.Canceled
		} else if cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		c.finish(err)
	}()
	err = c.run()
}

func (c *call) run() error {
	if err := c.authorize(); err != nil {
		return err
	}
	if c.route.aboutStore {
		if err := c.findStore(); err != nil {
			if c.deletedAlready(err) {
				return c.send(nil, nil)
			}
			return err
		}
	}
	if err := c.parseQuery(); err != nil {
		return err
	}
	lane := c.route.lane
	if c.route.buffered {
		if err := c.readBody(); err != nil {
			return err
		}
		lane = lane.forBody(len(c.body))
	}
	if err := c.enter(lane); err != nil {
		return err
	}
	if c.route.aboutStore {
		if err := c.pin(); err != nil && (!c.route.anyState || !errors.Is(err, engine.ErrUnavailable)) {
			return err
		}
	}
	return c.route.run(c)
}

// header is [http.Header.Get] for a name that is already canonical.
func (c *call) header(name string) string {
	if values := c.r.Header[name]; len(values) > 0 {
		return values[0]
	}
	return ""
}

// pin takes the view that the call answers from.
func (c *call) pin() error {
	var want engine.Consistency
	for _, text := range c.r.Header[headerMinRevision] {
		revision, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return apierror.Invalid("the header %s must be a number from a %s header, not %.40q", headerMinRevision, headerRevision, text)
		}
		want.MinRevision = max(want.MinRevision, revision)
	}
	return c.takeView(want)
}

func (c *call) takeView(want engine.Consistency) error {
	view, err := c.store.View(c.ctx, want)
	if err == nil {
		c.view = view
		c.at(view.Revision())
	}
	return err
}

// at sets the revision that the reply reports.
func (c *call) at(revision uint64) { c.revision, c.hasRevision = revision, true }

// audited returns the context for work that the audit log may record.
func (c *call) audited() context.Context {
	if c.key.Name == "" {
		return c.ctx
	}
	return engine.WithCaller(c.ctx, c.key.Name)
}

// finish reports err, if there is one, and gives back all that the call holds.
func (c *call) finish(err error) {
	c.leave()
	c.h.capacity.bodies.Give(c.bodyCharge)
	begun := c.status != 0
	if err != nil {
		c.fail(err)
	}
	elapsed := time.Since(c.began)
	c.route.operation.End(c.status, elapsed)
	c.log(err, elapsed)
	if err != nil && !begun {
		c.linger()
	}

	w, r := c.w, c.r
	*c = call{body: reusable(c.body), reply: reusable(c.reply)}
	calls.Put(c)
	if err != nil && begun {
		abort(w, r)
	}
}

func reusable(buffer []byte) []byte {
	if cap(buffer) > smallBytes {
		return nil
	}
	return buffer[:0]
}

// fail sends err, unless the reply has begun, and records its status.
func (c *call) fail(err error) {
	failure := apierror.From(err)
	if failure.Status == http.StatusTooManyRequests {
		c.h.metrics.Shed()
	} else if c.store != nil && !c.hasRevision && failure.Status < http.StatusInternalServerError {
		_ = c.takeView(engine.Consistency{}) // only for the header; the refusal stands either way
	}
	if c.status == 0 {
		c.suspectLostLineEnds(failure)
		c.stamp()
		c.prepareToLinger()
		c.extendWrite()
		failure.Write(c.w)
	}
	c.status = failure.Status
}

// log never records a header or a body, which is where secrets travel.
func (c *call) log(err error, elapsed time.Duration) {
	level, message := slog.LevelDebug, "request"
	switch c.status {
	case http.StatusInternalServerError:
		level, message = slog.LevelError, "request failed"
	case http.StatusServiceUnavailable, http.StatusTooManyRequests:
		// These come in floods, so one a second stands for the rest.
		if second := time.Now().Unix(); c.h.lastWarning.Swap(second) != second {
			level, message = slog.LevelWarn, "request not served"
		}
	}
	logger := c.h.options.Logger
	if !logger.Enabled(c.ctx, level) {
		return
	}
	attrs := []slog.Attr{
		slog.String("request_id", c.id), slog.String("operation", c.route.name), slog.Int("status", c.status),
		slog.Duration("duration", elapsed), slog.String("remote", c.r.RemoteAddr),
	}
	if c.store != nil {
		attrs = append(attrs, slog.String("store", c.store.ID()))
	}
	if c.key.Name != "" {
		attrs = append(attrs, slog.String("key", c.key.Name))
	}
	if c.user != "" {
		attrs = append(attrs, slog.String("user", c.user))
	}
	if err != nil {
		attrs = append(attrs, slog.String("error", err.Error()))
	}
	logger.LogAttrs(c.ctx, level, message, attrs...)
}
