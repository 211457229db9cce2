package badger

import (
	"bytes"
	"context"

	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
)

// A stager is a kv.Writer that only lists the writes, for replay. No value
// that it is given is empty.
type stager struct {
	to     kv.Writer
	number number
	count  uint64
}

func (s *stager) Set(key, value []byte) error {
	s.count++
	return s.to.Set(s.number.stagedKey(s.count-1), appendField(appendField(nil, key), value))
}

func (s *stager) Delete(key []byte, _ int) error { return s.Set(key, nil) }

// finishArchive returns once the archive shows every edit that was published
// before the call.
func (b *backend) finishArchive(s *store) error {
	s.archive.Lock()
	defer s.archive.Unlock()
	return b.applyStaged(s)
}

// applyStaged makes the staged writes if they were published, and removes them
// either way. It needs s.archive held alone.
func (b *backend) applyStaged(s *store) error {
	if !s.staged || s.deleted.Load() {
		return nil
	}
	snapshot, err := b.db.Snapshot()
	if err != nil {
		return err
	}
	state, err := readArchiveState(snapshot, s.number)
	snapshot.Close()
	if err == nil && state.staged > 0 {
		err = b.replayStaged(s.number, state)
	}
	if err == nil {
		err = b.deleteKeys(context.Background(), kv.Scan{Prefix: s.number.key(stagedKind, "")}, everyKey)
	}
	s.staged = err != nil
	return err
}

func (b *backend) replayStaged(n number, state archiveState) error {
	if err := b.db.Writable(); err != nil {
		return err
	}
	snapshot, err := b.db.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	return b.db.Bulk(func(w kv.Writer) error {
		var made uint64
		err := snapshot.Scan(kv.Scan{Prefix: n.key(stagedKind, "")}, func(key, write []byte) (bool, error) {
			if !bytes.Equal(key, n.stagedKey(made)) {
				return false, nil
			}
			made++
			return made < state.staged, replay(w, bytes.Clone(write))
		})
		if err != nil {
			return err
		}
		if made < state.staged {
			return corrupt("an archive edit has %d of its %d writes", made, state.staged)
		}
		state.staged, state.finished = 0, state.finished+1
		return state.write(w, n)
	})
}

// replay makes a write that a stager listed.
func replay(w kv.Writer, write []byte) error {
	key, rest, _ := cutField(write)
	switch value, _, ok := cutField(rest); {
	case !ok:
		return corrupt("a staged write is malformed")
	case len(value) == 0:
		return w.Delete(key, 0)
	default:
		return w.Set(key, value)
	}
}
