package kv

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dgraph-io/badger/v4"

	"github.com/tuplewood/tuplewood/tuple/storage"
)

// Badger frees a deleted entry only when compaction brings its tombstone down
// to it, and compacts only when new writes push. So a map that is emptied and
// then left alone would never shrink.

// A table with both these keys overlaps all others, so compacting it also
// rewrites those in which an old snapshot made garbage survive.
var lowestKey, fillerKey = []byte{0}, []byte{0xFF, 'f'}

// Reclaim gives deleted entries' space back to the file system, if there are
// enough of them to pay for rewriting tables or if the disk is nearly full.
// Writes go on meanwhile. Only one call may be in progress.
func (db *DB) Reclaim(ctx context.Context) error {
	garbage := db.garbage.Load()
	if !db.due(garbage) {
		return nil
	}
	// With no room to flush, compacting the tables alone can still make some.
	unflushed := db.flush(ctx)
	for unflushed == nil && !db.flattenable() && db.badger.Levels()[0].NumTables > 0 {
		unflushed = db.flush(ctx)
	}
	if unflushed != nil && (!errors.Is(unflushed, storage.ErrNoSpace) || !db.flattenable()) {
		return unflushed
	}
	if err := db.verifyAll(); err != nil {
		return err
	}
	if err := db.writable(func(workspace int64) int64 { return workspace - 2*db.config.MemTable }); err != nil {
		return err
	}
	if err := db.badger.Flatten(1); err != nil || unflushed != nil {
		return cmp.Or(err, unflushed)
	}
	db.garbage.Add(-garbage)
	return db.Update(func(*Txn) error { return nil }) // stores the count
}

func (db *DB) due(garbage int64) bool {
	db.mu.Lock()
	defer db.mu.Unlock()
	// An old snapshot would make compaction keep what it is meant to drop.
	if db.dir == nil || db.readOnly || garbage <= db.config.MemTable/2 || db.oldestNeeded() < db.version {
		return false
	}
	tables := db.tableBytes()
	return garbage > tables/3 || db.needFree(db.floor(db.workspace(tables))+tables/8) != nil
}

// flattenable reports whether Flatten would do anything. It leaves the tables
// alone if they are all in one level, unless that is an overfull level 0.
func (db *DB) flattenable() bool {
	levels := db.badger.Levels()
	if levels[0].NumTables > db.badger.Opts().NumLevelZeroTables {
		return true
	}
	return len(slices.DeleteFunc(levels, func(l badger.LevelInfo) bool { return l.Size == 0 })) > 1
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
