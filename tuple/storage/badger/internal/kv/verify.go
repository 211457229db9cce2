package kv

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dgraph-io/badger/v4"
	"github.com/dgraph-io/badger/v4/y"

	"github.com/tuplewood/tuplewood/tuple/storage"
)

// Verify checks the blocks that hold the spans. Damage does not heal, so if
// they are sound now, then what was read from them was complete.
//
// Once damage is found nothing more is written: compaction would drop the
// block, and with it the evidence.
func (s *Snapshot) Verify(spans ...Span) error {
	if s.db.dir == nil {
		return nil
	}
	for _, t := range s.badger.Tables() {
		err := s.verifyTable(t, spans)
		// Compaction can remove a table meanwhile.
		if err == nil || !slices.ContainsFunc(s.badger.Tables(), func(now badger.TableInfo) bool { return now.ID == t.ID }) {
			continue
		}
		if errors.Is(err, storage.ErrCorrupt) {
			s.db.refuseWrites(err)
		}
		return err
	}
	return nil
}

func (s *Snapshot) verifyTable(t badger.TableInfo, spans []Span) error {
	inTable := func(s Span) bool { return s.overlaps(y.ParseKey(t.Left), y.ParseKey(t.Right)) }
	if !slices.ContainsFunc(spans, inTable) {
		return nil
	}
	file, err := s.db.dir.OpenTable(t.ID)
	if err != nil {
		return fmt.Errorf("verifying a read: %w", err)
	}
	defer file.Close()
	for _, span := range spans {
		if inTable(span) {
			if err := file.Verify(span.Low, span.High); err != nil {
				return err
			}
		}
	}
	return nil
}
