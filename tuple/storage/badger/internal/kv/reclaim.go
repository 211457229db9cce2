package kv

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dgraph-io/badger/v4"
)

// Badger frees a deleted entry only when compaction brings its tombstone down
// to it, and compacts only when new writes push. So a map that is emptied and
// then left alone would never shrink.

// A table with both these keys overlaps all others, so compacting it also
// rewrites those in which an old snapshot made garbage survive.
var lowestKey, fillerKey = []byte{0}, []byte{0xFF, 'f'}

// Reclaim gives deleted entries' space back to the file system, if there are
// enough of them to pay for rewriting tables. Writes go on meanwhile. Only one
// call may be in progress.
func (db *DB) Reclaim(ctx context.Context) error {
	garbage := db.garbage.Load()
	db.mu.Lock()
	// An old snapshot would make compaction keep what it is meant to drop.
	due := db.dir != nil && garbage > max(db.config.MemTable/2, db.tableBytes()/3) && db.oldestNeeded() == db.version
	db.mu.Unlock()
	if !due {
		return nil
	}
	for {
		if err := db.flush(ctx); err != nil {
			return err
		}
		// Flatten leaves a few tables alone if they are all in level 0.
		levels := db.badger.Levels()
		db.mu.Lock()
		deeper := db.tableBytes() > levels[0].Size
		db.mu.Unlock()
		if deeper || levels[0].NumTables > db.badger.Opts().NumLevelZeroTables {
			break
		}
	}
	if err := db.verifyAll(); err != nil {
		return err
	}
	if err := db.Writable(); err != nil {
		return err
	}
	if err := db.badger.Flatten(1); err != nil {
		return err
	}
	db.garbage.Add(-garbage)
	return db.Update(func(*Txn) error { return nil }) // stores the count
}

// flush gets the memtable written to a table. Badger's only call that does so
// stops all writers, so the memtable is filled up instead, by overwriting one key.
func (db *DB) flush(ctx context.Context) error {
	db.mu.Lock()
	version := db.version
	db.mu.Unlock()
	log, err := db.newestLog()
	filler := make([]byte, MaxValue)
	for now := log; now == log && err == nil; {
		if err = db.Update(func(t *Txn) error { return errors.Join(t.Set(lowestKey, nil), t.Set(fillerKey, filler)) }); err == nil {
			now, err = db.newestLog()
		}
	}
	if err != nil {
		return err
	}
	for {
		tables, err := db.tables(db.badger)
		if err != nil || slices.ContainsFunc(tables, func(t badger.TableInfo) bool { return t.MaxVersion >= version }) {
			return cmp.Or(err, ctx.Err())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(5 * time.Millisecond):
		}
	}
}

func (db *DB) newestLog() (string, error) {
	logs, err := db.dir.Logs()
	if len(logs) == 0 {
		return "", cmp.Or(err, errors.New("the write-ahead log is gone from the data directory"))
	}
	return logs[len(logs)-1], err
}

// verifyAll comes before rewriting every table, which would hide any damage.
func (db *DB) verifyAll() error {
	snapshot, err := db.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	return snapshot.Verify(Span{})
}
