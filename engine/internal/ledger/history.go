package ledger

import (
	"errors"
	"time"

	"github.com/tuplewood/tuplewood/tuple/storage"
)

// A shared database can lose its last commits, by a restore or by failing over
// to a replica that lagged. A state that has them must then be loaded again:
// the log will give their revisions to other changes.

// checkNotAhead marks the store astray if a state that was held before the back
// end was asked is past its answer. A later state may rightly be.
func (s *Store) checkNotAhead(held *State, newest uint64) {
	if held != nil && held.Revision > newest {
		s.astray.Store(true)
	}
}

// doubtful reports whether this node has been out of touch since the store was
// last confirmed. The database could have gone back and forward again unseen.
func (s *Store) doubtful() bool {
	return s.ledger.shared && (s.confirmed.Load() < s.ledger.failed.Load() || s.Lag() > s.ledger.config.MaxStaleness)
}

// checkHistory marks the store astray unless the log has the state's revision
// as the change that the state has. Their times, in microseconds, tell.
func (s *Store) checkHistory(state *State, log storage.LogReader) error {
	if state.made.IsZero() {
		return nil
	}
	made, trimmed, err := timeOf(state.Revision, log)
	if err == nil && !trimmed && !made.Equal(state.made) {
		s.astray.Store(true)
	}
	return err
}

// timeOf returns the time of a revision, or zero if the log does not have it.
func timeOf(revision uint64, log storage.LogReader) (made time.Time, trimmed bool, err error) {
	if revision == 0 {
		return made, false, nil
	}
	err = log(storage.Position{Revision: revision}, func(p storage.Part) bool {
		made = p.Time
		return false
	})
	if errors.Is(err, storage.ErrTrimmed) {
		return made, true, nil
	}
	return made, false, err
}

// dropIfAstray unloads a state that is marked. The caller is the writer.
func (s *Store) dropIfAstray() bool {
	if !s.astray.Load() {
		return false
	}
	if state := s.state.Load(); state != nil {
		s.ledger.config.Logger.Error("the database has lost changes that this node had seen; reloading the store",
			"store", s.info.ID, "revision", state.Revision)
		s.publish(nil)
	}
	s.astray.Store(false)
	return true
}
