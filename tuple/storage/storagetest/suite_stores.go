package storagetest

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

func testStores(t *testing.T, s *subject) {
	ctx := t.Context()
	s.check(t)
	for _, id := range []string{"b", "a", "B", "ab", "a-c", "é", "01JAAAAAAAAAAAAAAAAAAAAAAA", `'";{,}\`, "NULL"} {
		s.create(t, id)
	}
	wantError(t, "a taken id", s.CreateStore(ctx, storage.Store{ID: "a", Name: "new", Created: at(0)}, false), storage.ErrExists)
	twin := storage.Store{ID: "twin", Name: "name of a", Created: at(1)}
	wantError(t, "a taken name", s.CreateStore(ctx, twin, true), storage.ErrExists)
	s.check(t)

	must(t, s.CreateStore(ctx, twin, false))
	s.model[twin.ID] = newStore(twin)
	s.drop(t, "a")
	heir := storage.Store{ID: "heir", Name: twin.Name, Created: at(2)}
	wantError(t, "a name that a second store still has", s.CreateStore(ctx, heir, true), storage.ErrExists)
	s.drop(t, "twin")
	must(t, s.CreateStore(ctx, heir, true))
	s.model[heir.ID] = newStore(heir)
	s.reopen(t)
	s.check(t)

	none, err := s.Revisions(ctx, nil)
	must(t, err)
	sameMap(t, "Revisions of no stores", none, nil)
}

func testRacingCreates(t *testing.T, s *subject) {
	nodes := []storage.Backend{s.Backend, s.another(t)}
	for round := range 6 {
		const racers = 6
		sameName := round%2 == 0
		results := make(chan error)
		for i := range racers {
			store := storage.Store{ID: fmt.Sprint(round), Name: fmt.Sprint(round, i), Created: at(0)}
			if sameName {
				store.ID, store.Name = store.Name, store.ID
			}
			go func() { results <- nodes[i%2].CreateStore(t.Context(), store, sameName) }()
		}
		won := 0
		for range racers {
			if err := <-results; err == nil {
				won++
			} else if !errors.Is(err, storage.ErrExists) {
				t.Error(err)
			}
		}
		stores, err := s.Stores(t.Context())
		must(t, err)
		if won != 1 || len(stores) != round+1 {
			t.Fatalf("round %d had %d winners and left %d stores", round, won, len(stores))
		}
	}
}

func testAbsentStore(t *testing.T, s *subject) {
	ctx := t.Context()
	s.fill(t)
	s.drop(t, "main")
	for _, id := range []string{"main", "never", "", "\x00\xff"} {
		_, load := s.Load(ctx, id, func(tuple.Tuple) {}, func(storage.Record) {})
		_, writtenAt := s.WrittenAt(ctx, id, viewers(0, 1))
		_, _, since := s.FirstRevisionSince(ctx, id, at(0))
		_, get := s.ArchiveGet(ctx, id, []string{"blank"})
		_, scan := s.ArchiveScan(ctx, id, storage.Range{Limit: 1})
		for method, err := range map[string]error{
			"Load": load, "WrittenAt": writtenAt, "FirstRevisionSince": since, "ArchiveGet": get, "ArchiveScan": scan,
			"DeleteStore": s.DeleteStore(ctx, id),
			"Log":         s.Log(ctx, id, storage.Position{Revision: 2}, func(storage.Part) bool { return true }),
			"TrimLog":     s.TrimLog(ctx, id, at(9)),
			"Archive":     s.Archive(ctx, id, put(record("k", "v"))),
			"Commit": s.Commit(ctx, id, func(uint64, storage.LogReader) (storage.Batch, error) {
				return storage.Batch{}, errors.New("the plan was called")
			}),
		} {
			wantError(t, fmt.Sprintf("%s(%q)", method, id), err, storage.ErrNoStore)
		}
	}
	s.check(t)
}

// The ids are prefixes of each other, and the stores use the same keys.
func testIsolation(t *testing.T, s *subject) {
	for _, id := range []string{"a", "aa", "a/", "b"} {
		s.create(t, id)
		s.commitWith(t, id, put(record("k", id), record("\xff", id)), change{writes: viewers(0, 5), added: []storage.Record{record("k", id)}})
	}
	s.commitWith(t, "a", storage.ArchiveEdit{Remove: []string{"k"}}, change{deletes: viewers(0, 3), removed: []storage.Record{record("k", "a")}})
	s.trim(t, "a/", at(9))
	s.drop(t, "aa")
	s.check(t)

	s.create(t, "aa")
	s.check(t)
	s.commit(t, "aa", change{writes: viewers(4, 6)})
	s.reopen(t)
	s.check(t)
	for id := range s.model {
		s.checkScan(t, id, storage.Range{Reverse: true, Limit: 9})
	}
}

func testWatch(t *testing.T, s *subject) {
	s.create(t, "a")
	ctx, stop := context.WithCancel(t.Context())
	hints, ended := make(chan string, 1), make(chan struct{})
	go func() {
		defer close(ended)
		s.Watch(ctx, func(id string) {
			select {
			case hints <- id:
			default:
			}
		})
	}()
	defer func() {
		stop()
		<-ended
	}()
	if !s.Shared() {
		return
	}
	// Hints can be lost, as they are until Watch has connected, so write until one comes.
	other := pair{s.another(t), s.model}
	for range 1000 {
		other.commit(t, "a", change{})
		select {
		case id := <-hints:
			if id != "a" {
				t.Fatalf("got a hint for %q, want one for a", id)
			}
			return
		case <-time.After(20 * time.Millisecond):
		}
	}
	t.Fatal("no hint came")
}
