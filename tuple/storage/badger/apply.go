package badger

import (
	"bytes"
	"context"
	"slices"
	"time"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
	"github.com/tuplewood/tuplewood/tuple/storage/internal/codec"
)

func applyPart(w kv.Writer, n number, p storage.Part) error {
	s := sorter{number: n}
	s.addPart(p)
	return s.flush(w)
}

func applyRecords(w kv.Writer, n number, p storage.Part) error {
	for _, r := range p.Removed {
		if err := deleteLong(w, n.key(recordKind, r.Key), len(r.Value)); err != nil {
			return err
		}
	}
	for _, r := range p.Added {
		if err := setLong(w, n.key(recordKind, r.Key), r.Value); err != nil {
			return err
		}
	}
	return nil
}

// finishChanges returns once the keys show every change that was published
// before the call. Each key ends up as the last part that names it says, so it
// does not matter how far an earlier attempt got. Only the wait heeds ctx.
func (b *backend) finishChanges(ctx context.Context, s *store) error {
	if err := s.applying.acquire(ctx); err != nil {
		return err
	}
	defer s.applying.release()
	h := *s.head.Load()
	if h.settled() || s.deleted.Load() {
		return nil
	}
	if err := b.db.Writable(); err != nil {
		return err
	}
	err := b.db.Bulk(func(w kv.Writer) error {
		for next := (storage.Position{Revision: h.Applied + 1}); next.Revision <= h.Newest; {
			// The snapshot is closed before writing, so that compaction can drop what is deleted.
			writes := sorter{number: s.number}
			err := b.readStore(s, func(v view) error {
				return v.log(context.Background(), next, func(p storage.Part) bool {
					writes.addPart(p)
					next = following(p)
					return !writes.full()
				})
			})
			if err == nil {
				err = writes.flush(w)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	h.Applied = h.Newest
	return b.setHead(s, h)
}

// sortBytes bounds the keys and values that are held to be sorted.
const sortBytes = 64 << 20

// A sorter puts writes of tuples in order of object, in which the memtable
// takes them fastest and compaction has least to merge. Tuples tend to come
// grouped by object, so it sorts those runs and not each tuple. Writes to one
// object keep their order.
type sorter struct {
	number  number
	runs    []run
	records []storage.Part // without their tuples
	bytes   int
}

// A run is writes to one object: for each a key and a value as fields. An
// empty value is a deletion.
type run struct {
	object []byte // what the keys start with
	writes []byte
	order  int
}

func (s *sorter) full() bool { return s.bytes >= sortBytes }

func (s *sorter) addPart(p storage.Part) {
	s.add(p.Deletes, nil)
	s.add(p.Writes, &p.Time)
	var w weight
	w.addRecords(p.Removed)
	w.addRecords(p.Added)
	s.bytes += w.bytes
	s.records = append(s.records, storage.Part{Removed: p.Removed, Added: p.Added})
}

// add deletes the tuples if written is nil.
func (s *sorter) add(tuples []tuple.Tuple, written *time.Time) {
	size := 0
	for _, t := range tuples {
		size += codec.TupleSize(t) + tupleRoom
	}
	arena := make([]byte, 0, size)
	var key, value []byte
	start := 0
	for i, t := range tuples {
		key = s.number.appendTupleKey(key[:0], t)
		if written != nil {
			value = appendTupleValue(value[:0], t, *written)
		}
		arena = appendField(appendField(arena, key), value)
		if i+1 == len(tuples) || tuples[i+1].Object != t.Object {
			first, _, _ := cutField(arena[start:])
			_, rest, _ := cutField(first[kindAt+1:])
			s.runs = append(s.runs, run{first[kindAt+1 : len(first)-len(rest)], arena[start:], len(s.runs)})
			start = len(arena)
		}
	}
	s.bytes += size
}

func (s *sorter) flush(w kv.Writer) error {
	for _, p := range s.records {
		if err := applyRecords(w, s.number, p); err != nil {
			return err
		}
	}
	slices.SortFunc(s.runs, func(a, b run) int {
		if c := bytes.Compare(a.object, b.object); c != 0 {
			return c
		}
		return a.order - b.order
	})
	for _, r := range s.runs {
		if err := replay(w, r.writes); err != nil {
			return err
		}
	}
	return nil
}

// replay makes writes that are encoded as in a run.
func replay(w kv.Writer, writes []byte) (err error) {
	for len(writes) > 0 && err == nil {
		key, rest, _ := cutField(writes)
		value, rest, ok := cutField(rest)
		switch writes = rest; {
		case !ok:
			err = corrupt("a staged write is malformed")
		case len(value) == 0:
			err = w.Delete(key, 0)
		default:
			err = w.Set(key, value)
		}
	}
	return err
}
