package badger

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
	"github.com/tuplewood/tuplewood/tuple/storage/internal/codec"
)

func applyTuples(w kv.Writer, n number, p storage.Part) error {
	var s sorter
	s.addPart(n, p)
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
// before the call.
func (b *backend) finishChanges(s *store) error {
	s.applying.Lock()
	defer s.applying.Unlock()
	return b.applyLog(s)
}

// applyLog needs s.applying. Each key ends up as the last part that names it
// says, so it does not matter how far an earlier attempt got.
func (b *backend) applyLog(s *store) error {
	h := *s.head.Load()
	if h.settled() || s.deleted.Load() {
		return nil
	}
	if err := b.db.Writable(); err != nil {
		return err
	}
	err := b.readStore(s, func(v view) error {
		return b.db.Bulk(func(w kv.Writer) error {
			var tuples sorter
			var failed error
			err := v.log(context.Background(), storage.Position{Revision: h.Applied + 1}, func(p storage.Part) bool {
				tuples.addPart(s.number, p)
				if failed = applyRecords(w, s.number, p); failed == nil && tuples.full() {
					failed = tuples.flush(w)
				}
				return failed == nil
			})
			if err := cmp.Or(err, failed); err != nil {
				return err
			}
			return tuples.flush(w)
		})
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
	runs  []run
	bytes int
}

// A run is writes to one object: for each a key and a value as fields. An
// empty value is a deletion.
type run struct {
	object []byte // what the keys start with
	writes []byte
	order  int
}

func (s *sorter) full() bool { return s.bytes >= sortBytes }

func (s *sorter) addPart(n number, p storage.Part) {
	s.add(n, p.Deletes, nil)
	s.add(n, p.Writes, &p.Time)
}

// add deletes the tuples if written is nil.
func (s *sorter) add(n number, tuples []tuple.Tuple, written *time.Time) {
	size := 0
	for _, t := range tuples {
		size += codec.TupleSize(t) + tupleRoom
	}
	arena := make([]byte, 0, size)
	var key, value []byte
	start := 0
	for i, t := range tuples {
		key = n.appendTupleKey(key[:0], t)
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
	runs := s.runs
	*s = sorter{}
	slices.SortFunc(runs, func(a, b run) int {
		if c := bytes.Compare(a.object, b.object); c != 0 {
			return c
		}
		return a.order - b.order
	})
	for _, r := range runs {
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
