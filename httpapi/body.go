package httpapi

import (
	"cmp"
	"compress/gzip"
	"errors"
	"io"
	"mime"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
)

// An upload reads a request's body for as long as it keeps coming. Only time
// spent waiting for the client counts against it.
type upload struct {
	c        *call
	waited   time.Duration // since the last minUpload bytes were complete
	received int
	done     bool
}

func (c *call) stream() *upload {
	c.upload = upload{c: c, done: c.r.ContentLength == 0}
	return &c.upload
}

func (u *upload) Read(p []byte) (int, error) {
	// Once the body has ended, net/http reads on to notice a disconnection, and
	// would take a deadline for one.
	if u.done {
		return 0, io.EOF
	}
	began := time.Now()
	_ = http.NewResponseController(u.c.w).SetReadDeadline(began.Add(stallTimeout - u.waited)) // not every writer has deadlines
	n, err := u.c.r.Body.Read(p)
	u.waited += time.Since(began)
	if u.received += n; u.received >= minUpload {
		u.waited, u.received = 0, 0
	}
	if u.done = errors.Is(err, io.EOF); err != nil && !u.done {
		err = unreadable(err)
	}
	return n, err
}

func unreadable(err error) error {
	if refusal, ok := errors.AsType[*apierror.Error](err); ok {
		return refusal
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return apierror.New(http.StatusRequestTimeout, "deadline_exceeded",
			"less than %d bytes of the body came in %v, and nothing was changed; send it again", minUpload, stallTimeout)
	}
	return apierror.Invalid("the body is cut short or damaged, and nothing was changed; send it again")
}

func (c *call) gzipped() (bool, error) {
	switch coding := strings.ToLower(c.header("Content-Encoding")); coding {
	case "", "identity":
		return false, nil
	case "gzip", "x-gzip":
		return true, nil
	default:
		return false, unsupported("the Content-Encoding %.40q is not supported; use gzip or none", coding)
	}
}

func unsupported(format string, args ...any) error {
	return apierror.New(http.StatusUnsupportedMediaType, "unsupported_media_type", format, args...)
}

// readBody reads the whole body into c.body. The buffer grows with what has
// arrived and not with what was announced, so a stalled client holds little.
func (c *call) readBody() error {
	length, limit := c.r.ContentLength, cmp.Or(c.route.maxBody, maxBody)
	if length == 0 {
		return nil
	}
	if length > int64(limit) {
		return bodyTooLarge(limit)
	}
	gzipped, err := c.gzipped()
	if err != nil {
		return err
	}
	var source io.Reader = c.r.Body // a small one is within the server's own read timeout
	if length < 0 || length > smallBytes {
		source = c.stream()
	}
	if gzipped {
		if source, err = gzip.NewReader(io.LimitReader(source, int64(limit))); err != nil {
			return unreadable(err)
		}
	}
	for {
		if len(c.body) == cap(c.body) {
			more := min(max(len(c.body), 2<<10), limit+1-len(c.body))
			if len(c.body) >= smallBytes {
				if !c.h.capacity.bodies.Take(int64(more)) {
					return overloaded("large bodies")
				}
				c.bodyCharge += int64(more)
			}
			c.body = append(make([]byte, 0, len(c.body)+more), c.body...)
		}
		n, err := source.Read(c.body[len(c.body):cap(c.body)])
		switch c.body = c.body[:len(c.body)+n]; {
		case len(c.body) > limit:
			return bodyTooLarge(limit)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return unreadable(err)
		}
	}
}

func bodyTooLarge(limit int) error {
	return apierror.TooLarge("the body is over this route's limit of %d MiB, counted after gzip", limit>>20)
}

// encoding returns the name of the body's encoding, or "" to tell it from the
// bytes. Clients label text UTF-8 by habit, so that label decides nothing.
func (c *call) encoding() string {
	_, params, _ := mime.ParseMediaType(c.header("Content-Type"))
	charset := strings.ToLower(params["charset"])
	if strings.HasPrefix(charset, "utf") || charset == "us-ascii" {
		charset = ""
	}
	return cmp.Or(c.query["encoding"], charset)
}

// suspectLostLineEnds names the usual cause of a file that has curl's default
// type and fails on its first line alone: "-d @file" joins the lines.
func (c *call) suspectLostLineEnds(failure *apierror.Error) {
	if n := len(failure.Problems); n > 0 && failure.Problems[n-1].Line == 1 && c.header("Content-Type") == mediaForm {
		failure.Message += " (curl's -d drops a file's line ends: if you used it, use --data-binary)"
	}
}

// stillSending reports whether the client may be in the middle of a long body.
func (c *call) stillSending() bool {
	return c.r.ProtoMajor == 1 && !c.upload.done && (c.r.ContentLength < 0 || c.r.ContentLength > smallBytes) &&
		c.status != http.StatusRequestTimeout
}

func (c *call) prepareToLinger() {
	if c.stillSending() {
		_ = http.NewResponseController(c.w).EnableFullDuplex() // if it cannot be, linger finds the body closed
		c.w.Header().Set("Connection", "close")
	}
}

// linger discards the rest of a refused upload for a while. Many clients read
// nothing until they have sent everything, and if the connection closed under
// them they would report a broken pipe in place of the reason.
func (c *call) linger() {
	control := http.NewResponseController(c.w)
	if c.stillSending() && control.Flush() == nil && control.SetReadDeadline(time.Now().Add(lingerTimeout)) == nil {
		_, _ = io.Copy(io.Discard, c.r.Body) // it ends with the body, the client or the deadline
	}
}
