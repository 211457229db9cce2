package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

// backends give the flags for empty storage of each kind.
var backends = map[string]func(*testing.T) []string{
	"badger":   func(t *testing.T) []string { return []string{"--data", t.TempDir()} },
	"postgres": func(t *testing.T) []string { return []string{"--postgres", storagetest.PostgresURL(t), patient} },
}

// patient keeps a node on a slow machine from refusing, where that is not under test.
const patient = "--max-staleness=1m"

func TestConformance(t *testing.T) {
	folder := os.Getenv("TUPLEWOOD_CONFORMANCE")
	if folder == "" {
		t.Skip("set TUPLEWOOD_CONFORMANCE to a folder with run.py and its cases, which are not part of this project")
	}
	t.Parallel()
	cases, err := filepath.Glob(filepath.Join(folder, "*.json"))
	must(t, err)
	for backend, flags := range backends {
		for _, models := range []string{"dsl", "json"} {
			t.Run(backend+"/"+models, func(t *testing.T) {
				t.Parallel()
				s := start(t, flags(t)...)
				cmd := exec.Command("python3", append([]string{filepath.Join(folder, "run.py"), "--models", models, s.url}, cases...)...)
				dieWithTest(cmd)
				out, err := cmd.CombinedOutput()
				t.Logf("%s", out)
				must(t, err)
			})
		}
	}
}
