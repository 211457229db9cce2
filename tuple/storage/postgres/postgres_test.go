package postgres

import (
	"context"
	"testing"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/storagetest"
)

func TestSuite(t *testing.T) {
	storagetest.Run(t, storagetest.PostgresURL, func(url string) (storage.Backend, error) {
		return Open(context.Background(), url, Options{})
	})
}
