package httpapi

import (
	"cmp"
	"net/http"
	"reflect"

	"github.com/tuplewood/tuplewood/httpapi/internal/jsonbody"
	"github.com/tuplewood/tuplewood/httpapi/internal/metrics"
)

// A route is one row of the table that everything else is derived from.
type route struct {
	pattern string // for the mux: "POST /stores/{store}/check"
	name    string // the metrics' label, and the operation's id in OpenAPI
	summary string
	access  access
	lane    lane
	params  []param
	// lenient passes over unknown fields and query parameters, as OpenFGA does.
	// It is only for routes that change nothing.
	lenient bool
	// anyState lets the route run on a store that cannot be loaded.
	anyState bool
	status   int // of success; 0 means 200
	maxBody  int // 0 means maxBody
	endpoint

	group      string // the tag in OpenAPI
	aboutStore bool
	operation  *metrics.Operation
}

func (r *route) success() int { return cmp.Or(r.status, http.StatusOK) }

// An endpoint is a route's work, and the types that describe it.
type endpoint struct {
	run func(*call) error
	// buffered says that the body is in call.body before run is called.
	buffered bool
	// in and out are the JSON forms of the body and the reply, or nil.
	in, out reflect.Type
	// takes and gives are the other media types of the body and the reply.
	takes, gives []string
}

// none is the body or reply of a route that has none.
type none struct{}

func typeOf[T any]() reflect.Type {
	if t := reflect.TypeFor[T](); t != reflect.TypeFor[none]() {
		return t
	}
	return nil
}

// exchange makes an endpoint that takes and gives JSON. Unless f has sent a
// reply of its own, its result is the reply.
func exchange[In, Out any](f func(*call, *In) (Out, error)) endpoint {
	e := replying(func(c *call) (out Out, err error) {
		in := new(In)
		if plain, ok := any(in).(plainBody); ok && scanPlain(c.body, plain) {
			return f(c, in)
		}
		*in = *new(In)
		decode := jsonbody.Decode
		if c.route.lenient {
			decode = jsonbody.DecodeLenient
		} else if c.route.maxBody == maxBatchBody {
			decode = jsonbody.DecodeBatch
		}
		if err := decode(c.body, in); err != nil {
			return out, err
		}
		return f(c, in)
	})
	e.in = typeOf[In]()
	return e
}

// answering is [exchange] for a route with no body. One that is sent all the
// same can have no fields, since none would be heeded.
func answering[Out any](f func(*call) (Out, error)) endpoint {
	return exchange(func(c *call, _ *none) (Out, error) { return f(c) })
}

// replying is [exchange] for a route that reads call.body itself.
func replying[Out any](f func(*call) (Out, error)) endpoint {
	return endpoint{buffered: true, out: typeOf[Out](), run: func(c *call) error {
		out, err := f(c)
		if err != nil || c.status != 0 {
			return err
		}
		return c.sendJSON(&out)
	}}
}

// streaming makes an endpoint that reads and writes for itself.
func streaming(f func(*call) error) endpoint { return endpoint{run: f} }

func (e endpoint) taking(mediaTypes ...string) endpoint {
	e.takes = mediaTypes
	return e
}

func (e endpoint) giving(mediaTypes ...string) endpoint {
	e.gives = mediaTypes
	return e
}

// from notes the JSON form of a body that the endpoint reads for itself.
func (e endpoint) from(in reflect.Type) endpoint {
	e.in = in
	return e
}

// unbuffered leaves the body for the endpoint to stream.
func (e endpoint) unbuffered() endpoint {
	e.buffered = false
	return e
}
