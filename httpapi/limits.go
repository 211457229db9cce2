package httpapi

import (
	"errors"
	"net/http"
	"runtime"
	"time"

	"github.com/tuplewood/tuplewood/httpapi/internal/admit"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

// The limits on one request. docs/api.md lists them all.
const (
	maxHeaderBytes = 64 << 10
	maxBody        = 4 << 20
	maxBulkBody    = 16 << 20 // room for 10,000 tuples with the longest ids
	maxBatchBody   = 32 << 20 // room for 100,000 objects
	maxBatchChecks = 1000
	maxBatchTime   = 30 * time.Second
	maxWait        = 5 * time.Minute
	maxRequestID   = 128
)

// The timeouts. A transfer can take any time, as long as it moves.
const (
	headerTimeout   = 10 * time.Second
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 30 * time.Second
	// In each stallTimeout a client must send minUpload, or read writeChunk.
	stallTimeout = time.Minute
	minUpload    = 1 << 10
	writeChunk   = 64 << 10
	// lingerTimeout is how long the rest of a refused upload is discarded.
	lingerTimeout = 5 * time.Second
	// queueTimeout is how long a request waits for a place in its lane.
	queueTimeout = 10 * time.Second
)

// A body or a reply up to smallBytes costs about what its connection does, and
// is not counted. Larger ones share a budget for each direction.
const (
	smallBytes  = 64 << 10
	bufferBytes = 256 << 20
)

// hugeBytes is where a change's body begins to take hundreds of megabytes to
// decode and apply, so that only a few can be worked on at once.
const hugeBytes = 1 << 20

// A lane is a kind of work with a bound of its own, so that one kind cannot
// crowd out another.
type lane uint8

const (
	noLane lane = iota // never shed
	checkLane
	auditedLane // questions that may wait for the audit log
	writeLane
	listLane
	bulkLane
	hugeLane
	importLane
	exportLane
	pollLane
	consoleLane
	laneCount
)

var laneNames = [laneCount]string{
	checkLane: "checks", auditedLane: "directory questions", hugeLane: "very large writes",
	writeLane: "writes", listLane: "lists", bulkLane: "large writes", importLane: "imports",
	exportLane: "exports and backups", pollLane: "waits for changes", consoleLane: "console requests",
}

// forBody returns the lane for a request of l's kind with a body of that size.
func (l lane) forBody(size int) lane {
	switch {
	case size <= smallBytes:
		return l
	case l == checkLane, l == auditedLane:
		return listLane
	case l == writeLane && size <= hugeBytes:
		return bulkLane
	case l == writeLane, l == bulkLane: // a model costs far more for its size than tuples do
		return hugeLane
	}
	return l
}

// capacity is what all the requests to one handler share.
type capacity struct {
	lanes           [laneCount]*admit.Lane
	bodies, replies admit.Budget // in bytes
	staged          admit.Budget // tuples of imports in progress
}

func newCapacity(maxImportTuples int) *capacity {
	c := &capacity{lanes: [laneCount]*admit.Lane{
		checkLane:   admit.NewLane(1024, 4096, queueTimeout),
		auditedLane: admit.NewLane(1024, 4096, queueTimeout),
		writeLane:   admit.NewLane(1024, 4096, queueTimeout),
		listLane:    admit.NewLane(max(8, runtime.GOMAXPROCS(0)), 4096, queueTimeout),
		bulkLane:    admit.NewLane(16, 256, queueTimeout),
		hugeLane:    admit.NewLane(4, 256, queueTimeout),
		importLane:  admit.NewLane(16, 256, queueTimeout),
		exportLane:  admit.NewLane(16, 256, queueTimeout),
		pollLane:    admit.NewLane(4096, 0, 0),
		consoleLane: admit.NewLane(32, 256, queueTimeout),
	}}
	c.bodies.Limit, c.replies.Limit = bufferBytes, bufferBytes
	// One over, so that an import on its own meets its own limit first.
	c.staged.Limit = int64(maxImportTuples) + 1
	return c
}

// enter moves the call to a lane, out of any that it is in.
func (c *call) enter(l lane) error {
	c.leave()
	if l == noLane {
		return nil
	}
	err := c.h.capacity.lanes[l].Enter(c.ctx)
	if err == nil {
		c.lane = l
	} else if errors.Is(err, admit.ErrFull) {
		return overloaded(laneNames[l])
	}
	return err
}

func (c *call) leave() {
	if c.lane != noLane {
		c.h.capacity.lanes[c.lane].Leave()
		c.lane = noLane
	}
}

func overloaded(what string) error {
	return apierror.New(http.StatusTooManyRequests, "resource_exhausted",
		"the server is at its limit of %s in progress, and nothing was changed; try again shortly", what)
}
