package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

// errBehind says that the log cannot bring the state up to date, and that the
// state has been dropped so that it is loaded again.
var errBehind = fault.New(fault.ErrUnavailable, "this node is reloading the store")

// Lag returns how long ago the store was last known to be up to date. It is
// zero where no other node can write.
func (s *Store) Lag() time.Duration {
	if !s.ledger.shared {
		return 0
	}
	return s.ledger.uptime() - time.Duration(s.confirmed.Load())
}

// confirm notes that the published state has everything committed before the
// given uptime.
func (s *Store) confirm(at time.Duration) {
	for old := s.confirmed.Load(); old < int64(at) && !s.confirmed.CompareAndSwap(old, int64(at)); {
		old = s.confirmed.Load()
	}
}

// Newest returns a state that has every change acknowledged, on any node,
// before the call.
func (s *Store) Newest(ctx context.Context) (*State, error) {
	if !s.ledger.shared {
		return s.State(ctx)
	}
	s.used.Store(true)
	for {
		if err := s.ledger.await(ctx, s.syncs); err != nil {
			return nil, err
		}
		if state := s.state.Load(); state != nil {
			return state, nil
		}
	}
}

// AtLeast returns a state of the given revision or a later one.
func (s *Store) AtLeast(ctx context.Context, revision uint64) (*State, error) {
	state, err := s.State(ctx)
	if err == nil && state.Revision < revision {
		state, err = s.Newest(ctx)
	}
	if err == nil && state.Revision < revision {
		return nil, fault.New(fault.ErrInvalid, "revision %d has not been written: the store is at %d", revision, state.Revision)
	}
	return state, err
}

// Fresh is [Store.AtLeast], after [Store.Newest] if newest is set.
func (s *Store) Fresh(ctx context.Context, revision uint64, newest bool) (*State, error) {
	if newest {
		if _, err := s.Newest(ctx); err != nil {
			return nil, err
		}
	}
	return s.AtLeast(ctx, revision)
}

// sync asks the back end for the newest revision, and gets there.
func (s *Store) sync() error {
	if why := s.retired.Load(); why != nil {
		return *why
	}
	held, asked := s.state.Load(), s.ledger.uptime()
	revisions, err := s.ledger.revisions([]string{s.info.ID})
	if err != nil {
		return err
	}
	newest, exists := revisions[s.info.ID]
	if !exists {
		s.retire(noStore(s.info.ID))
		return noStore(s.info.ID)
	}
	s.checkNotAhead(held, newest)
	return s.reach(newest, asked)
}

// reach brings the store to a revision that was the newest at an uptime.
func (s *Store) reach(newest uint64, asked time.Duration) error {
	for {
		changed := s.Changed()
		if state := s.state.Load(); state != nil && state.Revision >= newest {
			if s.doubtful() {
				err := s.ledger.probe(func(ctx context.Context, b storage.Backend) error { return s.checkHistory(state, s.logIn(ctx, b)) })
				if err != nil {
					return err
				}
			}
			// A writer drops the state before it clears the mark.
			if !s.astray.Load() && s.state.Load() != nil {
				s.confirm(asked)
				return nil
			}
		}
		// A commit of this node's may hold the lock, and bring the revision itself.
		select {
		case <-changed:
			continue
		case s.writer <- struct{}{}:
		}
		err := func() error {
			defer func() { <-s.writer }()
			return s.use(func(ctx context.Context, b storage.Backend) error { return s.readUpTo(ctx, b, newest) })
		}()
		if err != nil && !errors.Is(err, errBehind) {
			return err
		}
	}
}

func (s *Store) readUpTo(ctx context.Context, b storage.Backend, newest uint64) error {
	if err := s.ensureLoaded(ctx, b); err != nil {
		return err
	}
	if state := s.state.Load(); state == nil || state.Revision >= newest {
		return nil
	}
	_, err := s.catchUp(newest, s.logIn(ctx, b))
	return err
}

func (s *Store) logIn(ctx context.Context, b storage.Backend) storage.LogReader {
	return func(from storage.Position, yield func(storage.Part) bool) error {
		return b.Log(ctx, s.info.ID, from, yield)
	}
}

// catchUp applies the log up to the newest revision, publishes the result and
// returns it. The caller is the writer.
func (s *Store) catchUp(newest uint64, log storage.LogReader) (*State, error) {
	state := s.state.Load()
	if state == nil {
		return nil, errBehind
	}
	if s.checkNotAhead(state, newest); s.doubtful() {
		if err := s.checkHistory(state, log); err != nil {
			return nil, err
		}
	}
	if s.dropIfAstray() {
		return nil, errBehind
	}
	if state.Revision == newest {
		return state, nil
	}
	tx, reached, made := newTx(state, time.Time{}), state.Revision, time.Time{}
	err := log(storage.Position{Revision: reached + 1}, func(p storage.Part) bool {
		tx.replay(p)
		if p.Last {
			reached, made = p.Revision, p.Time
		}
		if p.Time.After(s.lastCommit) {
			s.lastCommit = p.Time
		}
		return reached < newest
	})
	if errors.Is(err, storage.ErrTrimmed) {
		s.publish(nil)
		return nil, errBehind
	}
	if err == nil && reached < newest {
		err = fault.New(fault.ErrUnavailable, "the change log ends at revision %d, before the newest, %d", reached, newest)
	}
	if err != nil {
		return nil, err
	}
	tx.Seal()
	state = tx.State()
	state.Revision, state.made = newest, made
	if err := state.findModel(); err != nil {
		return nil, err
	}
	return s.publish(state), nil
}

func (tx *Tx) replay(p storage.Part) {
	for _, t := range p.Deletes {
		tx.Delete(t)
	}
	for _, t := range p.Writes {
		tx.Write(t)
	}
	for _, r := range p.Removed {
		tx.Remove(r.Key)
	}
	for _, r := range p.Added {
		tx.Put(r.Key, string(r.Value))
	}
}
