// Package embedded asks a workload's questions of an engine in this process,
// and holds it to the right answers.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tuplewood/tuplewood/bench/internal/workload"
	"github.com/tuplewood/tuplewood/engine"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

// StoreName is the name of the store that is measured.
const StoreName = "bench"

// A Store is a loaded store in an engine of its own.
type Store struct {
	*engine.Store
	Engine *engine.Engine
}

// Open starts an engine, with its cache on or off, on a directory that has a
// store named [StoreName]. The caller closes the Engine.
func Open(ctx context.Context, dir string, cache bool) (*Store, error) {
	options := engine.Options{Dir: dir}
	if !cache {
		options.CacheBytes = -1
	}
	eng, err := engine.Open(ctx, options)
	if err != nil {
		return nil, err
	}
	store, err := eng.Store(ctx, StoreName)
	if err != nil {
		return nil, errors.Join(err, eng.Close())
	}
	return &Store{Store: store, Engine: eng}, nil
}

// Load fills a new directory for [Open]. Closing it in between keeps the import's
// background work out of the timings.
func Load(ctx context.Context, dir string, data workload.Data) (err error) {
	parsed, err := schema.Parse([]byte(data.Schema))
	if err != nil {
		return err
	}
	eng, err := engine.Open(ctx, engine.Options{Dir: dir})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, eng.Close()) }()
	store, err := eng.CreateStore(ctx, StoreName)
	if err != nil {
		return err
	}
	if _, _, err := store.WriteModel(ctx, parsed); err != nil {
		return err
	}
	_, err = store.Import(ctx, engine.FromTuples(data.Tuples), engine.ImportOptions{})
	return err
}

// Ask runs one check, and fails unless the answer is right.
func (s *Store) Ask(ctx context.Context, c *workload.Check) error {
	allowed, err := s.Check(ctx, c.User, c.Relation, c.Object)
	if err == nil && allowed != c.Allowed {
		err = fmt.Errorf("wrong answer: %s %s %s gave %t", c.User, c.Relation, c.Object, allowed)
	}
	return err
}

// List runs one list query, and fails unless the answer is right.
func (s *Store) List(ctx context.Context, l workload.List) error {
	view, err := s.View(ctx, engine.Consistency{})
	if err != nil {
		return err
	}
	got, _, err := view.ListObjects(ctx, l.User, l.Relation, l.Type, engine.Page{})
	if err == nil && !slices.Equal(got, l.Objects) {
		err = fmt.Errorf("wrong answer: the list of %s has %d objects, which are not the right %d", l.User, len(got), len(l.Objects))
	}
	return err
}

// Add writes one tuple, which may be there already.
func (s *Store) Add(ctx context.Context, t tuple.Tuple) error {
	_, err := s.Write(ctx, engine.Write{Writes: []tuple.Tuple{t}, IgnoreDuplicates: true})
	return err
}
