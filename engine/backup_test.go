package engine_test

import (
	"errors"
	"os"
	"testing"

	"github.com/tuplewood/tuplewood/engine"
)

func TestAnEmptyDirectoryDoesNotVerify(t *testing.T) {
	dir := t.TempDir()
	if _, err := engine.Verify(t.Context(), engine.Options{Dir: dir}); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("got %v, want ErrNotFound", err)
	}
	if files, err := os.ReadDir(dir); err != nil || len(files) > 0 {
		t.Errorf("the directory now holds %v, %v", files, err)
	}
}
