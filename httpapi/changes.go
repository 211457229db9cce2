package httpapi

import (
	"context"
	"strconv"
	"time"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

type changesResponse struct {
	Changes []change `json:"changes"`
	Token   string   `json:"continuation_token"`
}

type change struct {
	Key       tupleKey  `json:"tuple_key"`
	Operation string    `json:"operation"`
	Timestamp time.Time `json:"timestamp"`
	Revision  uint64    `json:"revision"`
}

func changeOf(c engine.Change) change {
	if c.Deleted {
		return change{keyOf(c.Tuple.Key()), "TUPLE_OPERATION_DELETE", c.Time.UTC(), c.Revision}
	}
	return change{keyOf(c.Tuple), "TUPLE_OPERATION_WRITE", c.Time.UTC(), c.Revision}
}

func changes(c *call) (out changesResponse, err error) {
	page, err := bounded(c.page())
	if err != nil {
		return out, err
	}
	wait, err := parseWait(c.query["wait"])
	if err != nil {
		return out, err
	}
	query := engine.ChangeQuery{ObjectType: c.query["type"], Since: c.time("start_time")}
	result, err := c.store.Changes(c.ctx, query, page)
	if err == nil && len(result.Changes) == 0 && wait > 0 {
		page.Token = result.Token
		if err = c.awaitChange(query, page.Token, wait); err == nil {
			result, err = c.store.Changes(c.ctx, query, page)
		}
	}
	if err != nil {
		return out, err
	}
	c.at(result.Revision)
	return changesResponse{convert(result.Changes, changeOf), result.Token}, nil
}

// awaitChange returns when there is a change to read, the time is up or the
// server is stopping. It fetches one change only: a large import wakes every
// waiter at once, and their pages must be read in the route's own lane.
func (c *call) awaitChange(query engine.ChangeQuery, token string, wait time.Duration) error {
	if err := c.enter(pollLane); err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(c.ctx)
	defer cancel()
	defer context.AfterFunc(c.h.draining, cancel)()
	query.Wait = wait
	if _, err := c.store.Changes(ctx, query, engine.Page{Size: 1, Token: token}); err != nil && c.h.draining.Err() == nil {
		return err
	}
	return c.enter(c.route.lane)
}

func parseWait(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	if _, err := strconv.Atoi(text); err == nil {
		text += "s"
	}
	wait, err := time.ParseDuration(text)
	if err != nil || wait < 0 || wait > maxWait {
		return 0, apierror.Invalid("wait must be a duration such as 30s, and the limit is %v", maxWait)
	}
	return wait, nil
}
