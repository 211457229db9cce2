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
		return errors.Join(err, b.db.Reclaim(ctx))
	}
	err := b.sweepDead(ctx)
	for _, s := range b.allStores() {
		if !s.head.Load().settled() {
			err = errors.Join(err, b.finishChanges(ctx, s))
		}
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

// sweepKeys is how many keys are deleted for each snapshot. Compaction cannot
// drop what is deleted while an older snapshot is open.
const sweepKeys = 4096

// deleteKeys deletes the keys of a scan, up to the first that is not within.
func (b *backend) deleteKeys(ctx context.Context, scan kv.Scan, within func(key []byte) bool) error {
	return b.db.Bulk(func(w kv.Writer) error {
		for {
			snapshot, err := b.db.Snapshot()
			if err != nil {
				return err
			}
			var doomed [][]byte
			var sizes []int
			err = snapshot.Scan(scan, func(key, value []byte) (bool, error) {
				if !within(key) {
					return false, nil
				}
				doomed, sizes = append(doomed, bytes.Clone(key)), append(sizes, len(value))
				return len(doomed) < sweepKeys, ctx.Err()
			})
			snapshot.Close()
			for i := 0; i < len(doomed) && err == nil; i++ {
				err = w.Delete(doomed[i], sizes[i])
			}
			if err != nil || len(doomed) < sweepKeys {
				return err
			}
			scan.Start = append(bytes.Clone(doomed[sweepKeys-1]), 0)
		}
	})
}
