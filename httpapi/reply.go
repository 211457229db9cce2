package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

const (
	mediaJSON  = "application/json"
	mediaLines = "application/x-ndjson"
	mediaText  = "text/plain"
	mediaCSV   = "text/csv"
	mediaBytes = "application/octet-stream"
	mediaForm  = "application/x-www-form-urlencoded" // what curl calls any body
)

// Header values that replies share, and never change.
var (
	jsonType  = []string{mediaJSON}
	linesType = []string{mediaLines}
	textType  = []string{mediaText + "; charset=utf-8"}
	noStore   = []string{"no-store"}
	noSniff   = []string{"nosniff"}
)

var encodeOptions = json.JoinOptions(
	json.Deterministic(true),
	jsontext.AllowInvalidUTF8(true),
	jsontext.AllowDuplicateNames(true),        // spares a check: the names in structs and maps cannot repeat
	jsonv1.OmitEmptyWithLegacySemantics(true), // the engine's tags are written for encoding/json
)

// An appender is a reply that writes its own JSON, because it is sent too often
// to be worth reflecting on.
type appender interface{ appendJSON(dst []byte) []byte }

func (c *call) sendJSON(value any) error {
	if c.route.status == http.StatusNoContent {
		return c.send(nil, nil)
	}
	if a, ok := value.(appender); ok {
		c.reply = a.appendJSON(c.reply)
		return c.send(jsonType, c.reply)
	}
	buffer := bytes.NewBuffer(c.reply)
	if err := json.MarshalWrite(buffer, value, encodeOptions); err != nil {
		return err
	}
	c.reply = buffer.Bytes()
	return c.send(jsonType, c.reply)
}

// send sends a whole reply. The call leaves its lane first, so that a slow
// reader holds only the reply's bytes.
func (c *call) send(contentType []string, body []byte) error {
	if size := int64(len(body)); size > smallBytes && c.route.access != public {
		// The reply to a change is sent whatever it costs: the change has been made.
		if c.h.capacity.replies.Take(size) {
			defer c.h.capacity.replies.Give(size)
		} else if c.route.access&checkScope != 0 {
			return overloaded("large replies")
		}
	}
	c.leave()
	header := c.w.Header()
	if contentType != nil {
		header["Content-Type"] = contentType
	}
	// net/http counts a reply that fits its buffer, more cheaply than a header can.
	if len(body) > 1<<10 {
		header["Content-Length"] = []string{strconv.Itoa(len(body))}
	}
	c.begin(cmp.Or(c.success, c.route.success()))
	_, err := c.write(body)
	return err
}

// begin sends the status and the headers.
func (c *call) begin(status int) {
	c.stamp()
	c.status = status
	c.w.WriteHeader(status)
}

// write sends part of a reply, for as long as the client keeps reading.
func (c *call) write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, writeChunk) {
		c.extendWrite()
		written, err := c.w.Write(chunk)
		if n += written; err != nil {
			return n, fmt.Errorf("%w: %w", context.Canceled, err)
		}
	}
	return n, nil
}

func (c *call) extendWrite() {
	_ = http.NewResponseController(c.w).SetWriteDeadline(time.Now().Add(stallTimeout)) // not every writer has deadlines
}

// stamp sets the headers that every reply has. The request's id and the
// revision share one string and one slice, to spare a check two allocations.
func (c *call) stamp() {
	var random [8]byte
	binary.BigEndian.PutUint64(random[:], rand.Uint64())
	text := string(strconv.AppendUint(hex.AppendEncode(make([]byte, 0, 40), random[:]), c.revision, 10))
	values := []string{text[:2*len(random)], text[2*len(random):]}
	if given := c.header(headerRequestID); plainID(given) {
		values[0] = given
	}
	c.id = values[0]
	header := c.w.Header()
	header[headerRequestID] = values[:1:1]
	if c.hasRevision {
		header[headerRevision] = values[1:]
	}
	if c.r.Method == http.MethodGet && c.route.access != ownSignIn {
		header["Cache-Control"], header["X-Content-Type-Options"] = noStore, noSniff
	}
}

// plainID reports whether a client's request id is only text wherever it is put.
func plainID(id string) bool {
	return id != "" && len(id) <= maxRequestID && !strings.ContainsFunc(id, func(r rune) bool {
		return !isWordChar(r) && !strings.ContainsRune(".:/+=", r)
	})
}

func isWordChar(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_' || r == '-'
}

// A download is the writer for a reply of unknown length. Until its first byte,
// an error can still be sent as one.
type download struct{ c *call }

func (c *call) download(contentType string) download {
	c.w.Header().Set("Content-Type", contentType)
	return download{c}
}

func (d download) Header() http.Header { return d.c.w.Header() }

func (d download) WriteHeader(status int) {
	if d.c.status == 0 {
		d.c.begin(status)
	}
}

func (d download) Write(p []byte) (int, error) {
	d.WriteHeader(http.StatusOK)
	// The wait for the next part is ours, and must not count against the client.
	defer func() { _ = http.NewResponseController(d.c.w).SetWriteDeadline(time.Time{}) }()
	return d.c.write(p)
}

// Unwrap is for [http.ResponseController].
func (d download) Unwrap() http.ResponseWriter { return d.c.w }

// end ends a download that succeeded, and may have been empty.
func (d download) end(err error) error {
	if err == nil {
		d.WriteHeader(http.StatusOK)
		d.c.extendWrite() // for what net/http still has in its buffer
	}
	return err
}

// abort breaks off a reply that has begun, so that it cannot be taken for whole.
func abort(w http.ResponseWriter, r *http.Request) {
	// In HTTP/1.0, which some proxies speak, closing is how a whole reply ends
	// too. Only a reset tells them apart.
	if !r.ProtoAtLeast(1, 1) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			if tcp, ok := conn.(*net.TCPConn); ok {
				_ = tcp.SetLinger(0) // closing is all that is left if it fails
			}
			_ = conn.Close()
		}
	}
	panic(http.ErrAbortHandler)
}

// accepts reports whether the Accept header names a media type before any JSON.
func (c *call) accepts(mediaType string) bool {
	accept := strings.ToLower(c.header("Accept"))
	before, _, found := strings.Cut(accept, mediaType)
	return found && !strings.Contains(before, mediaJSON)
}
