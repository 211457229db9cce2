package ledger

import (
	"context"
	"crypto/rand"
	"errors"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/oklog/ulid/v2"

	"github.com/tuplewood/tuplewood/engine/internal/batch"
	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

// A catalog is the list of stores, which every request consults without a lock.
type catalog struct {
	current   atomic.Pointer[listing]
	refreshes *batch.Queue[struct{}]
	// mu is held from a call to the back end until its result is in current, so
	// that an old list cannot undo a newer creation or deletion.
	mu sync.Mutex
}

type listing struct {
	byID   map[string]*Store
	byName map[string][]*Store
	read   time.Duration // the uptime before it was last read from the back end
}

func (c *catalog) set(stores map[string]*Store, read time.Duration) {
	next := &listing{stores, make(map[string][]*Store, len(stores)), read}
	for _, s := range stores {
		next.byName[s.info.Name] = append(next.byName[s.info.Name], s)
	}
	c.current.Store(next)
}

func (c *catalog) edit(f func(map[string]*Store)) {
	current := c.current.Load()
	stores := maps.Clone(current.byID)
	f(stores)
	c.set(stores, current.read)
}

func (l *Ledger) refreshCatalog(ctx context.Context) error {
	return l.catalog.refreshes.Do(ctx, struct{}{})
}

func (l *Ledger) readCatalog() error {
	l.catalog.mu.Lock()
	defer l.catalog.mu.Unlock()
	return l.probe(func(ctx context.Context, b storage.Backend) error {
		read := l.uptime()
		infos, err := b.Stores(ctx)
		if err != nil {
			return err
		}
		var old map[string]*Store
		if current := l.catalog.current.Load(); current != nil {
			old = current.byID
		}
		stores := make(map[string]*Store, len(infos))
		for _, info := range infos {
			if stores[info.ID] = old[info.ID]; old[info.ID] == nil {
				stores[info.ID] = newStore(l, info)
			}
		}
		for id, s := range old {
			if stores[id] == nil {
				s.retire(noStore(id))
			}
		}
		l.catalog.set(stores, read)
		return nil
	})
}

func noStore(ref string) error {
	return fault.New(fault.ErrNoStore, "no store has the id or name %.100q", ref)
}

// Known returns the stores that this node knows of, in order of id.
func (l *Ledger) Known() []*Store {
	return slices.SortedFunc(maps.Values(l.catalog.current.Load().byID), func(a, b *Store) int {
		return strings.Compare(a.info.ID, b.info.ID)
	})
}

// Stores returns every store, in order of id.
func (l *Ledger) Stores(ctx context.Context) ([]*Store, error) {
	if l.shared {
		if err := l.refreshCatalog(ctx); err != nil {
			return nil, err
		}
	}
	return l.Known(), nil
}

// Store returns the store with an id or, failing that, the only one with a name.
func (l *Ledger) Store(ctx context.Context, ref string) (*Store, error) {
	current := l.catalog.current.Load()
	if s := current.byID[ref]; s != nil {
		return s, nil
	}
	// Another node may have made the store, or given its name to another.
	if named := current.byName[ref]; l.shared &&
		(len(named) != 1 || named[0].retired.Load() != nil || l.uptime()-current.read > l.config.MaxStaleness) {
		if err := l.refreshCatalog(ctx); err != nil {
			return nil, err
		}
		if current = l.catalog.current.Load(); current.byID[ref] != nil {
			return current.byID[ref], nil
		}
	}
	switch named := current.byName[ref]; len(named) {
	case 0:
		return nil, noStore(ref)
	case 1:
		return named[0], nil
	default:
		return nil, fault.New(fault.ErrInvalid, "%d stores have the name %q; use the id of one", len(named), ref)
	}
}

// CreateStore makes an empty store. With unique, a taken name is a conflict.
func (l *Ledger) CreateStore(ctx context.Context, name string, unique bool) (*Store, error) {
	l.catalog.mu.Lock()
	defer l.catalog.mu.Unlock()
	now := l.Now()
	s := newStore(l, storage.Store{ID: NewID(now, ""), Name: name, Created: now})
	err := l.Use(context.WithoutCancel(ctx), func(ctx context.Context, b storage.Backend) error {
		return b.CreateStore(ctx, s.info, unique)
	})
	if err != nil {
		return nil, err
	}
	l.catalog.edit(func(stores map[string]*Store) { stores[s.info.ID] = s })
	return s, nil
}

// DeleteStore removes a store and everything in it.
func (l *Ledger) DeleteStore(ctx context.Context, s *Store) error {
	l.catalog.mu.Lock()
	defer l.catalog.mu.Unlock()
	err := l.Use(context.WithoutCancel(ctx), func(ctx context.Context, b storage.Backend) error {
		return b.DeleteStore(ctx, s.info.ID)
	})
	if err == nil || errors.Is(err, fault.ErrNoStore) {
		s.retire(noStore(s.info.ID))
		l.catalog.edit(func(stores map[string]*Store) { delete(stores, s.info.ID) })
	}
	return err
}

var entropy = &ulid.LockedMonotonicReader{MonotonicReader: ulid.Monotonic(rand.Reader, 0)}

// NewID returns a ULID for the time, which sorts after the given one even if
// the clock has been set back.
func NewID(now time.Time, after string) string {
	ms := ulid.Timestamp(now)
	if last, err := ulid.Parse(after); err == nil {
		ms = max(ms, last.Time()+1)
	}
	return ulid.MustNew(ms, entropy).String()
}
