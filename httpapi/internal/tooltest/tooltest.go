// Package tooltest finds the programs that some tests need.
package tooltest

import (
	"os"
	"os/exec"
	"testing"
)

// Find returns the path of the first of the programs that is installed. If none
// is, it skips the test, or fails it if TUPLEWOOD_REQUIRE_TOOLS is set.
func Find(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("TUPLEWOOD_REQUIRE_TOOLS") != "" {
		t.Fatalf("%s is not on PATH", names[0])
	}
	t.Skipf("%s is not on PATH", names[0])
	return ""
}
