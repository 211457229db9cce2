package httpapi

import (
	"cmp"
	"net/http"
	"runtime/pprof"
	"runtime/trace"
	"strconv"
	"time"

	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

var profileParams = []param{
	{"seconds", countParam, "How long to record."},
	{"debug", countParam, "1 or 2 for text."},
}

// profile serves what "go tool pprof" fetches. It does without net/http/pprof,
// whose import alone would put profiles, and the command line with any password
// in it, on the default mux of every program that imports this package.
func profile(c *call) error {
	name := c.r.PathValue("profile")
	w := c.download(mediaBytes)
	switch name {
	case "profile":
		return w.end(c.record(pprof.StartCPUProfile(w), pprof.StopCPUProfile))
	case "trace":
		return w.end(c.record(trace.Start(w), trace.Stop))
	}
	p := pprof.Lookup(name)
	if p == nil {
		return apierror.New(http.StatusNotFound, "not_found", "there is no profile %.40q; use profile, trace, heap, allocs, goroutine, block or mutex", name)
	}
	debug, _ := strconv.Atoi(c.query["debug"])
	if debug > 0 {
		w.Header()["Content-Type"] = textType
	}
	return w.end(p.WriteTo(w, debug))
}

// record lets a recording run for the time asked, unless it could not start.
func (c *call) record(starting error, stop func()) error {
	if starting != nil {
		return apierror.New(http.StatusConflict, "conflict", "another recording is in progress; wait for it")
	}
	defer stop()
	seconds, _ := strconv.Atoi(c.query["seconds"])
	select {
	case <-time.After(min(time.Duration(cmp.Or(seconds, 30))*time.Second, maxWait)):
	case <-c.h.draining.Done():
	case <-c.ctx.Done():
	}
	return nil
}
