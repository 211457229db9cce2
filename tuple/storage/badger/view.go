package badger

import (
	"cmp"
	"context"
	"errors"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
)

// A view is one store at one moment.
type view struct {
	*kv.Snapshot // in which the log is whole, though the keys may be half applied
	backend      *backend
	number       number
	head         head
}

// read calls use with a view of the newest state of a store.
func (b *backend) read(ctx context.Context, id string, use func(view) error) error {
	s, err := b.find(ctx, id)
	if err != nil {
		return err
	}
	return b.readStore(s, use)
}

func (b *backend) readStore(s *store, use func(view) error) error {
	known := s.head.Load()
	snapshot, err := b.db.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	h, err := readHead(snapshot, s.number)
	if err != nil {
		// DeleteStore removes the head just before it sets deleted.
		s.archive.RLock()
		defer s.archive.RUnlock()
		if s.deleted.Load() {
			return noStore(s.id)
		}
	}
	if err == nil && (h.Newest < known.Newest || h.Applied < known.Applied || h.Trimmed < known.Trimmed) {
		err = corrupt("store %q has gone back from revision %d to %d", s.id, known.Newest, h.Newest)
	}
	if err == nil {
		err = use(view{snapshot, b, s.number, h})
	}
	return locateDamage(snapshot, s.number, err)
}

// locateDamage looks for the file behind an error that tells of damage in a
// store. Finding it makes a better message, and stops further writes.
func locateDamage(snapshot *kv.Snapshot, n number, err error) error {
	if errors.Is(err, storage.ErrCorrupt) {
		return cmp.Or(snapshot.Verify(n.span(), point(n.in(headSpace))), err)
	}
	return err
}

func point(key []byte) kv.Span { return kv.Span{Low: key, High: key} }

// settled returns the version in which what the view has published is applied
// and no later change has begun: the first of which done is true.
func (v view) settled(finish func(*store) error, done func(kv.Reader) (bool, error)) (*kv.Snapshot, error) {
	v.backend.mu.RLock()
	s := v.backend.stores[v.head.ID]
	v.backend.mu.RUnlock()
	if s != nil && s.number == v.number {
		if err := finish(s); err != nil {
			return nil, err
		}
	}
	// If the store has been deleted since, that counts as done, and is told
	// apart afterwards.
	gone := func(r kv.Reader) (bool, error) {
		data, err := r.Get(v.number.in(headSpace))
		return data == nil, err
	}
	snapshot, err := v.First(func(r kv.Reader) (bool, error) {
		if yes, err := gone(r); yes || err != nil {
			return yes, err
		}
		return done(r)
	})
	if err != nil {
		return nil, err
	}
	if yes, err := gone(snapshot); yes || err != nil {
		return nil, cmp.Or(err, noStore(v.head.ID))
	}
	return snapshot, nil
}

// contents returns a snapshot whose tuples and records are those of the view's head.
func (v view) contents(ctx context.Context) (*kv.Snapshot, error) {
	if v.head.settled() {
		return v.Snapshot, nil
	}
	finish := func(s *store) error { return v.backend.finishChanges(ctx, s) }
	return v.settled(finish, func(r kv.Reader) (bool, error) {
		h, err := readHead(r, v.number)
		return h.Applied >= v.head.Newest, err
	})
}

// archive returns a snapshot whose archive has the edits that the view has
// published, and the state that goes with it.
func (v view) archive() (*kv.Snapshot, archiveState, error) {
	state, err := readArchiveState(v, v.number)
	if err != nil || state.staged == 0 {
		return v.Snapshot, state, err
	}
	snapshot, err := v.settled(v.backend.finishArchive, func(r kv.Reader) (bool, error) {
		later, err := readArchiveState(r, v.number)
		return later.finished > state.finished, err
	})
	return snapshot, state, err
}
