package badger

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/tuplewood/tuplewood/tuple/storage"
)

func TestARealFullDisk(t *testing.T) {
	disk := t.TempDir()
	if err := syscall.Mount("tmpfs", disk, "tmpfs", 0, "size=48m"); err != nil {
		t.Skipf("mounting a small tmpfs is not permitted here: %v", err)
	}
	t.Cleanup(func() { must(t, syscall.Unmount(disk, syscall.MNT_DETACH)) })
	dir, hog := filepath.Join(disk, "data"), filepath.Join(disk, "hog")
	must(t, os.WriteFile(hog, make([]byte, 8<<20), 0o600))

	b := openQuiet(t, dir, smallConfig())
	must(t, create(t, b, "a"))
	var err error
	for i := 0; err == nil; i += 10 {
		err = commit(t, b, "a", storage.Change{Added: records(i, i+10, 'x', 40<<10)}, storage.ArchiveEdit{})
	}
	wantError(t, "filling the disk", err, storage.ErrNoSpace)
	want := everything(t, b)
	must(t, b.Close())

	if err := os.WriteFile(hog, make([]byte, 48<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("taking the last byte: %v", err)
	}
	b = openQuiet(t, dir, smallConfig())
	if everything(t, b) != want {
		t.Fatal("the contents differ")
	}
	wantError(t, "a write", create(t, b, "b"), storage.ErrNoSpace)
	must(t, os.Remove(hog))
	must(t, create(t, b, "b"))
	want = everything(t, b)

	// Now there is a write-ahead log, and no room to flush it.
	wantError(t, "taking the last byte", os.WriteFile(hog, make([]byte, 48<<20), 0o600), syscall.ENOSPC)
	wantError(t, "a write", create(t, b, "c"), storage.ErrNoSpace)
	must(t, b.Close())
	if everything(t, openQuiet(t, dir, smallConfig())) != want {
		t.Fatal("the contents differ")
	}
}
