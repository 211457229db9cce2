package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"strings"
)

// A change is a request that can go to any server.
type change struct {
	request
	refused bool // with 403, which is audited
	// pendingOn names the object whose one pending request is {id} in the path.
	pendingOn string
}

func (c change) apply(to client) (reply, error) {
	if c.pendingOn != "" {
		inStore, _, _ := strings.Cut(c.Path, "/requests/")
		got, err := to.send(request{Method: "GET", Path: inStore + "/requests?state=pending&object=" + c.pendingOn, Actor: "system"})
		if err != nil {
			return got, err
		}
		var list struct{ Requests []struct{ ID string } }
		if json.Unmarshal([]byte(got.body), &list) == nil && len(list.Requests) == 1 {
			c.Path = strings.Replace(c.Path, "{id}", list.Requests[0].ID, 1)
		}
	}
	return to.send(c.request)
}

func (c change) expects(got reply) bool {
	return c.refused && got.status == http.StatusForbidden || !c.refused && got.status/100 == 2
}

func (c client) applyAll(changes ...change) {
	c.t.Helper()
	for _, change := range changes {
		if got, err := change.apply(c); err != nil || !change.expects(got) {
			c.t.Fatalf("%v: %v, %v", change.request, got, err)
		}
	}
}

// A stream is one client's changes, one at a time, to data that no other touches.
type stream struct {
	kind    string
	warmUp  int // changes to let through before a kill that aims at this stream
	change  func(n int) change
	observe func(client) []string

	made         int
	acknowledged []change // in this round
	last         *change  // that got no reply
	again        *change  // that did not take effect, and comes next
}

func (s *stream) next() (c change) {
	if s.again != nil {
		c, s.again = *s.again, nil
		return c
	}
	s.made++
	return s.change(s.made - 1)
}

// The first streams are each of another kind.
const kindsOfStream = 4

// large is more tuples than Badger gets in one transaction.
const large = 5000

// newStreams makes the stores that the streams need.
func newStreams(c client, number int) []*stream {
	small := c.create("small", docsModel)
	return []*stream{
		smallWrites(small, "doc:a"), largeImports(c), recursiveGrants(c), directoryChanges(c, number),
		smallWrites(small, "doc:b"), smallWrites(small, "doc:c"), // these share commits with the first
	}
}

func smallWrites(s store, doc string) *stream {
	set := func(n int) []string {
		return []string{fmt.Sprintf("%s#viewer@user:u%d", doc, n), fmt.Sprintf("%s#banned@user:u%d", doc, n)}
	}
	return &stream{
		kind: "small writes", warmUp: 20,
		change: func(n int) change {
			if n%2 == 0 {
				return change{request: s.add(set(n)...)}
			}
			return change{request: s.write(set(n), set(n - 1)[:1])}
		},
		observe: func(c client) []string { return c.tuples(s, "object="+doc) },
	}
}

// withRevision is a whole store's tuples, and its revision.
func withRevision(c client, s store) []string {
	got := c.do(get(s.path("/export?format=text")))
	return append(lines(got.body), fmt.Sprint("revision ", got.revision))
}

func largeImports(c client) *stream {
	s := c.create("imports", docsModel)
	return &stream{
		kind: "large imports", warmUp: 1,
		change: func(n int) change {
			return change{request: s.importing("mode=sync&all=true&force=true", viewers(n*large, 2*large))}
		},
		observe: func(c client) []string { return withRevision(c, s) },
	}
}

func recursiveGrants(c client) *stream {
	s := c.create("tree", "")
	tree := []string{"folder:top#parent@folder:root"}
	for i := range large {
		if i < 50 {
			tree = append(tree, fmt.Sprintf("folder:f%d#parent@folder:top", i))
		}
		tree = append(tree, fmt.Sprintf("chart:c%d#parent@folder:f%d", i, i%50))
	}
	c.do(s.importing("", tree))
	const grant = "/objects/folder:top/grants/user:ann"
	cycle := []request{
		s.as("user:admin", "PUT", grant, `{"level":"read","recursive":true}`),
		s.as("user:admin", "PUT", grant, `{"level":"write","recursive":true}`),
		s.as("user:admin", "DELETE", grant+"?recursive=true", ""),
	}
	return &stream{
		kind: "recursive grants", warmUp: 1,
		change: func(n int) change { return change{request: cycle[n%len(cycle)]} },
		observe: func(c client) []string {
			found := survey{client: c}
			found.list(s.as("system", "GET", "/audit", ""), "entries", "")
			return append(withRevision(c, s), found.asLines()...)
		},
	}
}

func directoryChanges(c client, number int) *stream {
	s := c.create("directory", "")
	steps := len(project(s, 0)) + 1
	return &stream{
		kind: "directory changes", warmUp: 5 + random(number).IntN(steps),
		change: func(n int) change {
			if n%steps < steps-1 {
				return project(s, n/steps)[n%steps]
			}
			return change{request: s.as("user:admin", "DELETE", fmt.Sprintf("/objects/folder:p%d?recursive=true", n/steps), "")}
		},
		observe: func(c client) []string {
			found := survey{client: c}
			found.directory(s)
			return append(withRevision(c, s), found.asLines()...)
		},
	}
}

// project returns changes that build folder:p<n>, and leave every kind of the
// directory's records behind.
func project(s store, n int) []change {
	step := func(actor, method, path, body string) change {
		number := strings.NewReplacer("§", fmt.Sprint(n))
		return change{request: s.as("user:"+actor, method, number.Replace(path), number.Replace(body))}
	}
	decide := func(actor, verb, object, body string) change {
		c := step(actor, "POST", "/requests/{id}/"+verb, body)
		c.pendingOn = fmt.Sprint(object, n)
		return c
	}
	refused := step("eve", "DELETE", "/objects/chart:ch§", "")
	refused.refused = true
	return []change{
		step("admin", "POST", "/objects", `{"object":"folder:p§","parent":"folder:root","name":"Проект §"}`),
		step("admin", "PUT", "/objects/folder:p§/grants/group:sales%23member", `{"level":"read"}`),
		step("admin", "POST", "/objects/batch", `{"objects":[
			{"object":"folder:old§","parent":"folder:p§","name":"Archive"},
			{"object":"connection:co§","parent":"folder:p§","name":"Warehouse"},
			{"object":"dataset:ds§","parent":"folder:p§","name":"Orders","uses":["connection:co§"]},
			{"object":"chart:ch§","parent":"folder:p§","name":"Revenue","uses":["dataset:ds§"]}]}`),
		step("admin", "POST", "/objects", `{"object":"dashboard:db§","parent":"folder:p§","name":"Café"}`),
		step("admin", "PATCH", "/objects/dashboard:db§", `{"name":"Café 売上","uses":["chart:ch§"]}`),
		step("admin", "PUT", "/objects/dataset:ds§/rls/city", "'Oslo': ann, bob\n'L''Aquila': @group:sales\n'Lima': *\n*: carol\n"),
		step("admin", "PUT", "/objects/dataset:ds§/rls/owner", "userid: userid\n"),
		step("admin", "POST", "/objects/dataset:ds§/copy", `{"object":"dataset:copy§","parent":"folder:p§","name":"Orders, again"}`),
		step("admin", "DELETE", "/objects/dataset:copy§/rls/owner", ""),
		step("admin", "POST", "/objects/dataset:copy§/move", `{"parent":"folder:old§"}`),
		step("admin", "PUT", "/objects/dashboard:db§/grants/user:ann", `{"level":"write","linked":true}`),
		step("admin", "PUT", "/objects/dashboard:db§/public", ""),
		step("bob", "POST", "/objects/chart:ch§/requests", `{"level":"write","comment":"for the review"}`),
		decide("admin", "approve", "chart:ch", `{"level":"read","comment":"reading will do"}`),
		step("eve", "POST", "/objects/connection:co§/requests", `{"level":"admin"}`),
		decide("admin", "deny", "connection:co", `{"comment":"no"}`),
		step("dan", "POST", "/objects/dataset:ds§/requests", `{"level":"execute"}`),
		decide("dan", "withdraw", "dataset:ds", `{}`),
		step("dan", "POST", "/objects/dashboard:db§/requests", `{"level":"read","comment":"still waiting"}`),
		step("ann", "POST", "/objects/chart:ch§/authorize", `{"action":"can_view"}`),
		refused,
		step("admin", "POST", "/objects/dataset:copy§/reinherit", `{}`),
	}
}

var idsAndTimes = regexp.MustCompile(`\b[0-9A-HJKMNP-TV-Z]{26}\b|\d{4}-\d\d-\d\dT[\d:.]+Z`)

// asLines returns the findings as lines, without what differs between twins.
func (s *survey) asLines() []string {
	text, err := json.MarshalIndent(s.findings, "", "")
	must(s.t, err)
	return strings.Split(idsAndTimes.ReplaceAllString(string(text), "*"), "\n")
}
