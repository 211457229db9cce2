// Package badger keeps stores in one directory, or in memory, using Badger.
//
// A store's tuples are packed, in order, into blocks of about a kilobyte.
// Each store has a head: its newest revision, the extent of its log, and a
// digest of its tuples and records. Writing the head is the commit point. A
// small batch goes in the same transaction as the head. A large one takes
// three steps:
//
//  1. Stage: write its log parts. They are past the head, so nothing reads them.
//  2. Publish: write the head, which says that the log is ahead of the keys.
//  3. Apply: replay the log onto the blocks and records, and say so in the head.
//
// Commit returns after step 2, and the store's next commit waits for step 3.
// So does a reader of tuples, which then reads the version at which it ended.
// After a crash, a change that was staged is discarded, and one that was
// published is applied again from its start. A large archive edit takes the
// same steps, with a list of writes in place of the log.
//
// docs/storage.md gives the format, and what happens on damage or a full disk.
package badger

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/datadir"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
)

// Options adjust [Open]. The zero value is ready to use.
type Options struct {
	// MinFreeBytes is the disk space that writes must leave free; 0 means
	// 256 MiB. If compaction could need more, that much is left instead.
	MinFreeBytes int64
	// Logger hears of trouble in background work. Nil discards it.
	Logger *slog.Logger
}

const (
	defaultMinFree = 256 << 20
	memTableSize   = 16 << 20
)

type backend struct {
	db     *kv.DB
	logger *slog.Logger

	// catalogLock is held to change which stores exist. It guards catalog, and
	// is taken after any lock of a store.
	catalogLock lock
	catalog     catalog

	mu     sync.RWMutex // guards stores
	stores map[string]*store

	applies sync.WaitGroup // of large changes, after their Commit has returned
	janitor janitor
	closing sync.Once
}

// Open opens the data directory dir, making it if it is absent or empty, and
// finishes whatever a crash interrupted. It refuses a directory that another
// process holds, that has a newer format or other files in it, or that is
// damaged ([storage.ErrCorrupt]). If dir is "", the stores are kept in memory.
func Open(dir string, opts Options) (storage.Backend, error) {
	if opts.MinFreeBytes < 0 {
		return nil, errors.New("the minimum of free disk space cannot be negative")
	}
	config := kv.Config{
		MinFree:  min(cmp.Or(opts.MinFreeBytes, defaultMinFree), 1<<62),
		MemTable: memTableSize,
		Logger:   cmp.Or(opts.Logger, slog.New(slog.DiscardHandler)),
		Free:     datadir.Free,
	}
	if dir == "" {
		config.MemTable = kv.MinMemTable
	}
	b, err := open(dir, config)
	if err != nil {
		return nil, err
	}
	b.startJanitor(10 * time.Second)
	return b, nil
}

func open(dir string, config kv.Config) (*backend, error) {
	db, err := kv.Open(dir, config)
	if err != nil {
		return nil, err
	}
	b := &backend{db: db, logger: config.Logger, catalogLock: newLock(), stores: map[string]*store{}}
	if err := b.loadCatalog(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	for _, s := range b.stores {
		// The other stores are still of use, and this one's next use tries again.
		if err := errors.Join(b.finishArchive(s), b.finishChanges(context.Background(), s)); err != nil {
			b.logger.Error("an interrupted write could not be finished", "store", s.id, "error", err)
		}
	}
	return b, nil
}

func (b *backend) Shared() bool { return false }

func (b *backend) Watch(ctx context.Context, _ func(string)) { <-ctx.Done() }

func (b *backend) Size(context.Context) (int64, error) { return b.db.Size() }

func (b *backend) Close() (err error) {
	b.closing.Do(func() {
		b.janitor.stop()
		b.applies.Wait()
		err = b.db.Close()
	})
	return err
}

// A lock is a mutex that a caller can give up waiting for.
type lock chan struct{}

func newLock() lock { return make(lock, 1) }

func (l lock) acquire(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	select {
	case l <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l lock) release() { <-l }

func (l lock) tryAcquire() bool {
	select {
	case l <- struct{}{}:
		return true
	default:
		return false
	}
}
