package httpapi

import (
	"bytes"
	"io"
	"net/http"

	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple/storage/backup"
)

type healthResponse struct {
	Status string `json:"status"`
}

func health(*call) (healthResponse, error) { return healthResponse{"SERVING"}, nil }

func ready(c *call) (healthResponse, error) {
	if c.h.draining.Err() != nil {
		return healthResponse{}, apierror.New(http.StatusServiceUnavailable, "unavailable", "the server is shutting down")
	}
	return healthResponse{"SERVING"}, c.h.engine.Ready()
}

// delegate lets another handler answer.
func (c *call) delegate(handler http.Handler, r *http.Request) error {
	w := download{c}
	handler.ServeHTTP(w, r)
	return w.end(nil)
}

func scrape(c *call) error { return c.delegate(c.h.scrape, c.r) }

func sendOpenAPI(c *call) error {
	document, err := c.h.openAPI()
	if err != nil {
		return err
	}
	return c.send(jsonType, document)
}

func sendBackup(c *call) error {
	w := c.download(mediaBytes)
	w.Header().Set("Content-Disposition", `attachment; filename="tuplewood.backup"`)
	if c.r.Method == http.MethodHead {
		return w.end(nil)
	}
	_, err := c.h.engine.Backup(c.ctx, w)
	return w.end(err)
}

func verify(c *call) (backup.Summary, error) { return c.h.engine.Verify(c.ctx) }

func console(c *call) error {
	r := c.r.Clone(c.ctx)
	r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(c.body)), int64(len(c.body))
	r.Header.Del("Content-Encoding")
	return c.delegate(c.h.options.Console, r)
}

func toConsole(c *call) error {
	return c.delegate(http.RedirectHandler("/console/", http.StatusFound), c.r)
}
