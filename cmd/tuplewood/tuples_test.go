package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

const docsTuples = `doc:plan#blocked@user:bob
doc:plan#viewer@group:eng#member
group:eng#member@group:ops#member
group:eng#member@user:ann
group:ops#member@group:eng#member
group:ops#member@user:bob
`

func TestQuestions(t *testing.T) {
	t.Parallel()
	s, _ := serveDocs(t)
	s.feeding(docsTuples).prints("import -", "added 6, removed 0, unchanged 0\n")

	s.prints("check user:ann can_view doc:plan", "allowed\n")
	s.exits(exitNo, "check user:bob can_view doc:plan", "denied")
	s.exits(exitNo, "check user:bob can_view doc:plan --json", `"allowed":false`)
	s.fails("check user:ann can_veiw doc:plan", "can_view")
	s.fails("check user:ann can_view doc:plan --store absent", "tuplewood stores")
	s.ok("check user:cy can_view doc:plan --contextual group:ops#member@user:cy --newest")

	s.ok("explain user:ann can_view doc:plan", "allowed\nis in doc:plan#can_view\n", "└─ tuple group:eng#member@user:ann\n")
	s.exits(exitNo, "explain user:bob can_view doc:plan", "is excluded from", "tuple doc:plan#blocked@user:bob")
	s.prints("expand can_view doc:plan", `doc:plan#can_view
└─ those who are
   ├─ in
   │  └─ doc:plan#viewer
   │     └─ group:eng#member
   │        ├─ group:ops#member
   │        │  ├─ group:eng#member (drawn elsewhere)
   │        │  └─ user:bob
   │        └─ user:ann
   └─ but not in
      └─ doc:plan#blocked
         └─ user:bob
`)
	s.prints("expand viewer doc:plan --shallow", "doc:plan#viewer\n└─ group:eng#member\n")
	s.prints("list objects user:ann can_view doc", "doc:plan\n")
	s.prints("list users viewer doc:plan group#member", "group:eng#member\ngroup:ops#member\n")
	s.prints("list users can_view doc:plan --contextual doc:plan#viewer@user:*", "user:*\nuser:ann\nexcept user:bob\n")

	s.ok(`write user:di viewer doc:memo --condition before --condition-context '{"end": "2030-01-01T00:00:00Z"}'`)
	s.ok(`check user:di viewer doc:memo --context '{"now": "2029-01-01T00:00:00Z"}'`)
	s.exits(exitNo, `explain user:di viewer doc:memo --context '{"now": "2031-01-01T00:00:00Z"}'`, "condition not met")
	s.fails("check user:di viewer doc:memo", "now")
	s.ok("expand viewer doc:memo", `user:di with before {"end":"2030-01-01T00:00:00Z"}`)
}

func TestReadWriteDelete(t *testing.T) {
	t.Parallel()
	s, _ := serveDocs(t)
	s.feeding(docsTuples).ok("import -")
	s.prints("read", docsTuples)
	s.prints("read --object-type doc --limit 1", "doc:plan#blocked@user:bob\n")
	s.ok("write doc:memo#viewer@user:bob")
	s.ok("write user:bob viewer doc:memo")
	s.fails(`write user:bob viewer doc:2 --condition-context '{"end": 1}'`, "condition")

	s.fails("delete", "give either")
	s.fails("delete --relation viewer --user ''", "empty")
	s.fails("delete '' viewer doc:memo")
	s.prints("delete --user user:bob --dry-run", "dry run, nothing changed: removed 3 tuples\n")
	s.prints("delete user:bob viewer doc:memo", "removed 1 tuple\n")
	s.prints("delete --user user:bob", "removed 2 tuples\n")
	s.prints("read --user user:bob --json", `{"tuples":[]}`+"\n")
	s.ok("changes --object-type group --since 1h", "+ group:ops#member@user:bob\n", "- group:ops#member@user:bob\n")
}

func TestFollowChanges(t *testing.T) {
	t.Parallel()
	s, _ := serveDocs(t)
	s.ok("write user:ann viewer doc:1")
	follower := s.start("changes --follow")
	follower.await(follower.stdout, "doc:1")
	s.ok("write user:ann viewer doc:2")
	follower.await(follower.stdout, "doc:2")
	follower.stop()
	s.ok("write user:ann viewer doc:3")
	if rest := s.ok("changes "+follower.await(follower.stderr, `--token \S+`), "doc:3"); strings.Count(rest, "\n") != 1 {
		t.Errorf("after the token:\n%s", rest)
	}
}

func TestListsFollowPages(t *testing.T) {
	t.Parallel()
	const n = 1100
	s, _ := serveDocs(t)
	var file strings.Builder
	for i := range n {
		fmt.Fprintf(&file, "doc:%d#viewer@user:ann\ndoc:all#blocked@user:%d\n", i, i)
	}
	s.feeding(file.String()).ok("import -", "added 2,200,")
	for line, want := range map[string]int{"list objects user:ann viewer doc": n, "list users blocked doc:all": n, "read": 2 * n, "changes": 2 * n} {
		if got := strings.Count(s.ok(line), "\n"); got != want {
			t.Errorf("%s printed %d lines, want %d", line, got, want)
		}
	}
	var list struct{ Objects []string }
	if err := json.Unmarshal([]byte(s.ok("list objects user:ann viewer doc --json")), &list); err != nil || len(list.Objects) != n {
		t.Errorf("--json gave %d objects: %v", len(list.Objects), err)
	}
}

func TestSchemas(t *testing.T) {
	t.Parallel()
	s, _ := serveDocs(t)
	s.write("directory.fga", s.ok("schema", "type dashboard"))
	s.write("directory.json", s.ok("schema --json", `"type_definitions"`))
	s.write("bad.fga", strings.Replace(docsSchema, "not blocked", "not bocked", 1))
	s.ok("schema check ~/directory.fga ~/directory.json", "directory.json is valid: 9 types")
	s.fails("schema check ~/bad.fga ~/docs.fga", "bad.fga:15:37: ", "viewer but not bocked\n")
	s.fails("schema apply ~/bad.fga", "bad.fga:15:37: ")

	s.prints("schema show", docsSchema)
	s.feeding(s.ok("schema show --json")).ok("schema apply -", "unchanged")
	s.feeding(docsTuples).ok("import -")
	narrow := s.feeding(strings.Replace(docsSchema, "before, group#member", "before", 1))
	narrow.exits(exitError, "schema apply -", "--force")
	narrow.ok("schema apply - --dry-run --force", "does not honour 1 stored tuple:\n  doc:plan#viewer@group:eng#member: ")
	s.ok("check user:ann can_view doc:plan")
	narrow.ok("schema apply - --force", "applied as model")
	s.exits(exitNo, "check user:ann can_view doc:plan")
	s.ok("schema apply ~/docs.fga", "applied as model")
}

func TestStoreTestFiles(t *testing.T) {
	t.Parallel()
	s := newShell(t)
	s.write("docs.fga", docsSchema)
	s.write("wrong.fga.yaml", "model_file: docs.fga\ntests:\n- check:\n  - {user: 'user:a', object: 'doc:1', assertions: {viewer: true}}\n")
	s.ok("test internal/storetest/testdata/*/*.fga.yaml", "13 assertions in 3 tests", "3 assertions in 1 test")
	s.exits(exitNo, "test ~/wrong.fga.yaml", "wrong.fga.yaml:4: test 1: check user:a viewer doc:1\n    want true, got false\n", "FAIL")
	s.fails("test ~/wrong.fga.yaml ~/*.absent", "*.absent")
}

func TestStores(t *testing.T) {
	t.Parallel()
	s, _ := serveDocs(t)
	id := strings.TrimSpace(s.ok("stores create 'a b'"))
	s.fails("stores create 'a b'", id)
	s.ok("stores", "default", id)
	s.fails("schema show --store 'a b'", "no model")
	s.ok("schema apply ~/docs.fga --store 'a b'")
	s.fails("stores delete "+id, "--force")
	s.ok("stores delete --force " + id)
	s.fails("schema show --store "+id, "tuplewood stores")
}
