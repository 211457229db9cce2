package console_test

import (
	"html"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/engine/directory"
	"github.com/tuplewood/tuplewood/httpapi"
	"github.com/tuplewood/tuplewood/httpapi/console"
	"github.com/tuplewood/tuplewood/httpapi/internal/oidctest"
	"github.com/tuplewood/tuplewood/tuple"
)

const (
	home    = "/console/stores/default"
	objects = home + "/objects/"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A site is a server with a console, on a small directory that ann made and in
// which nobody else has a level. The group sales has the member sam.
type site struct {
	t      *testing.T
	url    string
	engine *engine.Engine
	store  *engine.Store
	ann    directory.Actor
}

func newSite(t *testing.T, options console.Options) *site {
	eng, err := engine.Open(t.Context(), engine.Options{InMemory: true})
	check(t, err)
	t.Cleanup(func() { _ = eng.Close() })
	store, err := eng.CreateStore(t.Context(), "default")
	check(t, err)
	_, err = directory.Init(t.Context(), store, "user:ann", "")
	check(t, err)
	s := &site{t: t, engine: eng, store: store, ann: directory.As(store, "user:ann")}
	s.create(
		directory.NewObject{Object: "folder:sales", Parent: directory.Root, Name: "Sales"},
		directory.NewObject{Object: "folder:archive", Parent: directory.Root, Name: "Archive"},
		directory.NewObject{Object: "connection:db", Parent: directory.Root, Name: "Warehouse"},
		directory.NewObject{Object: "dataset:orders", Parent: directory.Root, Name: "Orders", Uses: []string{"connection:db"}},
		directory.NewObject{Object: "chart:trend", Parent: "folder:sales", Name: "Trend", Uses: []string{"dataset:orders"}},
		directory.NewObject{Object: "dashboard:q3", Parent: "folder:sales", Name: "Secret plans", Uses: []string{"chart:trend"}})
	_, err = store.Write(t.Context(), engine.Write{Writes: []tuple.Tuple{{Object: "group:sales", Relation: "member", User: "user:sam"}}})
	check(t, err)
	s.url = s.node(options)
	return s
}

// node starts a server on the site's engine, and returns its URL.
func (s *site) node(options console.Options) string {
	server := httptest.NewUnstartedServer(nil)
	if options.OIDC != nil && options.OIDC.URL == "" {
		options.OIDC.URL = "http://" + server.Listener.Addr().String()
	}
	options.Logger = slog.New(slog.NewTextHandler(s.t.Output(), nil))
	handler, err := console.New(s.engine, options)
	check(s.t, err)
	server.Config.Handler = httpapi.New(s.engine, httpapi.Options{Console: handler, AllowedHosts: []string{"*"}})
	server.Start()
	s.t.Cleanup(server.Close)
	return server.URL
}

func oidcOf(issuer *oidctest.Issuer) *console.OIDC {
	return &console.OIDC{Issuer: issuer.URL, ClientID: oidctest.Audience, ClientSecret: oidctest.ClientSecret}
}

func (s *site) create(objects ...directory.NewObject) {
	s.t.Helper()
	_, err := s.ann.CreateBatch(s.t.Context(), objects)
	check(s.t, err)
}

func (s *site) grant(object, subject, level string) {
	s.t.Helper()
	_, err := s.ann.Grant(s.t.Context(), object, subject, directory.GrantOptions{Level: level})
	check(s.t, err)
}

func (s *site) expectCheck(want bool, user, relation, object string) {
	s.t.Helper()
	if got, err := s.store.Check(s.t.Context(), user, relation, object); got != want || err != nil {
		s.t.Fatalf("%s %s %s: got %v, %v", user, relation, object, got, err)
	}
}

// A client keeps cookies as a browser does.
type client struct {
	http.Client
	t      *testing.T
	url    string
	header http.Header
}

func (s *site) client() *client {
	jar, err := cookiejar.New(nil)
	check(s.t, err)
	return &client{Client: http.Client{Jar: jar}, t: s.t, url: s.url, header: http.Header{}}
}

// as returns a client that acts as a user.
func (s *site) as(user string) *client {
	c := s.client()
	c.post("/console/act-as", "user", user).expect(http.StatusOK)
	return c
}

// stay stops c from following redirects.
func (c *client) stay() *client {
	c.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c
}

type reply struct {
	t      *testing.T
	status int
	url    *url.URL
	header http.Header
	html   string
}

func (c *client) get(path string) reply { return c.do(http.MethodGet, path, "") }

// post takes names and values in turn.
func (c *client) post(path string, fields ...string) reply {
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return c.do(http.MethodPost, path, form.Encode())
}

func (c *client) do(method, address, body string) reply {
	if strings.HasPrefix(address, "/") {
		address = c.url + address
	}
	r, err := http.NewRequest(method, address, strings.NewReader(body))
	check(c.t, err)
	r.Header, r.Host = c.header.Clone(), c.header.Get("Host")
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := c.Do(r)
	check(c.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	check(c.t, err)
	return reply{c.t, response.StatusCode, response.Request.URL, response.Header, string(text)}
}

// expect checks the status, and that the page has each text or, after "!", lacks it.
func (r reply) expect(status int, texts ...string) reply {
	r.t.Helper()
	page := html.UnescapeString(r.html)
	_, main, _ := strings.Cut(page, "<main")
	if r.status != status {
		r.t.Fatalf("%s: status %d, want %d\n%s", r.url, r.status, status, main)
	}
	for _, text := range texts {
		if text, absent := strings.CutPrefix(text, "!"); strings.Contains(page, text) == absent {
			r.t.Fatalf("%s: has %q: %v\n%s", r.url, text, absent, main)
		}
	}
	return r
}

// after returns the attribute value that follows a marker, such as `rel="next" href="`.
func (r reply) after(marker string) string {
	_, rest, _ := strings.Cut(r.html, marker)
	value, _, _ := strings.Cut(rest, `"`)
	return html.UnescapeString(value)
}
