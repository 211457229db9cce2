package badger

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
)

// The janitor removes keys that nothing refers to, and gives their space back.
// It finds its work in what is stored, so a crash only postpones it, and it
// writes in bounded transactions, so that other writers take turns with it.
type janitor struct {
	woken  chan struct{}
	cancel context.CancelFunc
	done   chan struct{}
}

func (b *backend) startJanitor(period time.Duration) {
	ctx, cancel := context.WithCancel(context.Background())
	b.janitor = janitor{woken: make(chan struct{}, 1), cancel: cancel, done: make(chan struct{})}
	go func() {
		defer close(b.janitor.done)
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		failing := false
		for {
			err := b.clean(ctx)
			if err != nil && !failing && ctx.Err() == nil && !errors.Is(err, storage.ErrNoSpace) {
				b.logger.Error("disk space could not be given back", "error", err)
			}
			failing = err != nil
			select {
			case <-ctx.Done():
				return
			case <-b.janitor.woken:
			case <-ticker.C:
			}
		}
	}()
}

func (j *janitor) wake() {
	select {
	case j.woken <- struct{}{}:
	default:
	}
}

func (j *janitor) stop() {
	if j.cancel != nil {
		j.cancel()
		<-j.done
	}
}

// clean does one round of the janitor's work.
func (b *backend) clean(ctx context.Context) error {
	if err := b.db.Writable(); err != nil {
		return err
	}
	err := b.sweepDead(ctx)
	for _, s := range b.allStores() {
		err = errors.Join(err, b.sweepLog(ctx, s))
	}
	return errors.Join(err, b.db.Reclaim(ctx))
}

func (b *backend) sweepDead(ctx context.Context) error {
	// Under the lock, no run belongs to a Restore that is in progress.
	if err := b.catalogLock.acquire(ctx); err != nil {
		return err
	}
	snapshot, err := b.db.Snapshot()
	b.catalogLock.release()
	if err != nil {
		return err
	}
	runs, err := readDeadRuns(snapshot)
	if err == nil && len(runs) > 0 {
		// Damage could revive the run of a Restore that succeeded.
		_, _, err = b.readCatalog(snapshot)
	}
	snapshot.Close()
	if err != nil {
		return err
	}
	for _, run := range runs {
		within := func(key []byte) bool { return number(binary.BigEndian.Uint32(key[1:])) <= run.last }
		for _, space := range []byte{storeSpace, headSpace, deadSpace} {
			if err := b.deleteKeys(ctx, kv.Scan{Prefix: []byte{space}, Start: run.first.in(space)}, within); err != nil {
				return err
			}
		}
	}
	return nil
}

// sweepLog removes the parts before and after the store's log.
func (b *backend) sweepLog(ctx context.Context, s *store) error {
	if trimmed := s.head.Load().Trimmed; trimmed > s.swept {
		if err := b.deleteLog(ctx, s.number, s.swept+1, trimmed); err != nil {
			return err
		}
		s.swept = trimmed
	}
	if !s.writer.tryAcquire() {
		return nil // whoever commits discards the litter first
	}
	defer s.writer.release()
	return b.discardLitter(s)
}

func everyKey([]byte) bool { return true }

// deleteKeys deletes the keys of a scan, up to the first that is not within.
func (b *backend) deleteKeys(ctx context.Context, scan kv.Scan, within func(key []byte) bool) error {
	snapshot, err := b.db.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	return b.db.Bulk(func(w kv.Writer) error {
		return snapshot.Scan(scan, func(key, value []byte) (bool, error) {
			if err := ctx.Err(); err != nil || !within(key) {
				return false, err
			}
			return true, w.Delete(bytes.Clone(key), len(value))
		})
	})
}
