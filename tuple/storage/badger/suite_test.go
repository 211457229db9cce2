package badger_test

import (
	"testing"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger"
	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

func TestSuite(t *testing.T) {
	t.Parallel()
	storagetest.Run(t, testing.TB.TempDir, func(dir string) (storage.Backend, error) {
		return badger.Open(dir, badger.Options{})
	})
}
