package console

import (
	"cmp"
	"context"
	"errors"
	"net/http"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

// A refused is an error that the console itself finds, in words for the user.
type refused struct {
	status  int
	message string
}

func (r *refused) Error() string { return r.message }

func refusal(status int, message string) error { return &refused{status, message} }

func invalid(message string) error { return refusal(http.StatusBadRequest, message) }

func notFound(*visit) error {
	return refusal(http.StatusNotFound, "The console has no page at this address.")
}

func statusOf(err error) int {
	if r, ok := errors.AsType[*refused](err); ok {
		return r.status
	}
	switch {
	case errors.Is(err, engine.ErrUnavailable), errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		return http.StatusServiceUnavailable
	case errors.Is(err, engine.ErrDenied):
		return http.StatusForbidden
	case errors.Is(err, engine.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, engine.ErrConflict):
		return http.StatusConflict
	case errors.Is(err, engine.ErrTooLarge):
		return http.StatusRequestEntityTooLarge
	case errors.Is(err, engine.ErrInvalid):
		return http.StatusBadRequest
	}
	return http.StatusInternalServerError
}

// complain puts an error that the user can mend on the page, and returns any
// other. The first complaint stands.
func (v *visit) complain(err error) error {
	if err == nil || statusOf(err) >= http.StatusInternalServerError {
		return err
	}
	if v.Problem == "" {
		v.Problem, v.status = sentence(err.Error()), statusOf(err)
	}
	return nil
}

// fail shows an error in place of the page. A fault on our side goes to the log
// and not to the user, since it can name files and hosts.
func (v *visit) fail(err error) {
	page := struct {
		Message string
		NoStore bool
	}{sentence(err.Error()), errors.Is(err, engine.ErrNoStore) || errors.Is(err, directory.ErrNoDirectory)}
	v.status, v.Problem = statusOf(err), ""
	if v.status >= http.StatusInternalServerError {
		if v.r.Context().Err() == nil {
			v.log.Error("console page failed", "path", v.r.URL.Path, "error", err)
		}
		page.Message = "The server could not do that just now. Try again in a moment; if it lasts, the server's log has the cause."
		if errors.Is(err, storage.ErrInDoubt) {
			page.Message = "The server lost touch with its storage, and the change may or may not have been made. Look before you try again."
		}
	}
	title := cmp.Or(map[int]string{
		http.StatusForbidden: "Not allowed", http.StatusNotFound: "Not found",
		http.StatusInternalServerError: "Something went wrong", http.StatusServiceUnavailable: "Temporarily unavailable",
	}[v.status], "That did not work")
	if err := v.render("error", title, page); err != nil {
		v.log.Error("console page failed", "path", v.r.URL.Path, "error", err)
		http.Error(v.w, title, v.status)
	}
}
