package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// tryTips runs what serve --demo printed, in a shell that knows of no server.
func tryTips(t *testing.T, server *job) {
	t.Helper()
	server.await(server.stdout, `http://127\.0\.0\.1:\d+/console/`)
	want := []string{"group:sales-north#member@user:bob", `region: ["North"]`, "group:sales#member read"}
	for line := range strings.Lines(server.stdout.String()) {
		if args, ok := strings.CutPrefix(line, "    tuplewood "); ok {
			newShell(t).ok(args, want[0])
			want = want[1:]
		}
	}
	if len(want) != 0 {
		t.Errorf("it printed too few things to try:\n%s", server.stdout)
	}
}

func TestDemoIsLoadedOnce(t *testing.T) {
	t.Parallel()
	s, server := newShell(t).serve("--demo")
	tryTips(t, server)
	s.as("user:erin").ok("rm report:year-end")
	before := s.ok("export") + s.as("system").ok("audit")
	server.stop()
	s, _ = s.serve("--demo")
	if after := s.ok("export") + s.as("system").ok("audit"); after != before {
		t.Errorf("a restart changed the demo:\n%s", after)
	}
}

func TestDemoKeepsOutOfRealData(t *testing.T) {
	t.Parallel()
	s, server := newShell(t).serve("")
	s.as("system").ok("grant user:real read /")
	before := s.ok("export")
	server.stop()

	s, server = s.serve("--demo")
	tryTips(t, server)
	s.prints("export", before)
	s.ok("stores delete demo --force")
	s.ok("stores create demo")
	s.write("docs.fga", docsSchema)
	s.ok("schema apply ~/docs.fga --store demo")
	server.stop()
	s.fails("serve --addr 127.0.0.1:0 --data ~/data --demo", "both hold other data")
}

func TestInvocation(t *testing.T) {
	t.Chdir("../..")
	bin := filepath.Join(t.TempDir(), "bin")
	for program, want := range map[string]string{
		"tuplewood": "tuplewood",
		filepath.Join(os.TempDir(), "go-build1", "exe", "tuplewood"): "go run ./cmd/tuplewood",
		filepath.Join(bin, "tuplewood"):                              quoted(filepath.Join(bin, "tuplewood")),
	} {
		if got := invocation(program); got != want {
			t.Errorf("invocation(%q) = %q, want %q", program, got, want)
		}
	}
}
