package metrics

import (
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const firstStatus, lastStatus = 100, 599

// An Operation records the requests to one route, without locks or allocation.
type Operation struct {
	metrics  *Metrics
	name     string
	byStatus [lastStatus - firstStatus + 1]atomic.Pointer[prometheus.Observer]
}

// Operation returns the recorder for a route. The name becomes a label, so it
// must come from the program and never from a request. Call it once and keep
// the result. An operation has no series until its first request.
func (m *Metrics) Operation(name string) *Operation {
	return &Operation{metrics: m, name: name}
}

// Begin counts a request as in flight until its [Operation.End].
func (o *Operation) Begin() { o.metrics.inFlight.Inc() }

// End records the HTTP status and duration of a request that has begun.
func (o *Operation) End(status int, elapsed time.Duration) {
	o.metrics.inFlight.Dec()
	if status < firstStatus || status > lastStatus {
		status = http.StatusInternalServerError
	}
	slot := &o.byStatus[status-firstStatus]
	observer := slot.Load()
	if observer == nil {
		observer = new(o.metrics.requests.WithLabelValues(o.name, strconv.Itoa(status)))
		slot.Store(observer)
	}
	(*observer).Observe(elapsed.Seconds())
}
