package postgres

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/internal/codec"
)

// A head is a row of tuplewood_stores.
type head struct {
	storage.Store
	storage.Extent
	prefix []byte // nil if there is no such store
	digest codec.Digest
	format int64 // which a newer node may have raised since Open
}

const selectHeads = `SELECT id, prefix, name, created, revision, digest_count, digest_sum, trimmed, trimmed_time,
	(` + selectFormat + `) FROM tuplewood_stores `

func newHead(store storage.Store, log storage.Extent) head {
	h := head{Store: store, Extent: log, prefix: make([]byte, prefixSize)}
	rand.Read(h.prefix)
	return h
}

func (h *head) scan(r row) {
	*h = head{
		Store:  storage.Store{ID: string(r[0]), Name: string(r[2]), Created: time.UnixMicro(r.int(3)).UTC()},
		Extent: storage.Extent{Newest: r.uint(4), Trimmed: r.uint(7), TrimmedTime: time.UnixMicro(r.int(8)).UTC()},
		prefix: r.bytes(1), digest: codec.Digest{Count: r.uint(5), Sum: r.uint(6)}, format: r.int(9),
	}
}

// read and lock give statements that fill h in. Call check once they have run.
func (h *head) read(id string) statement {
	return sql(selectHeads+"WHERE id = $1", bytea(id)).each(h.scan)
}

func (h *head) lock(id string) statement {
	s := h.read(id)
	s.text += " FOR UPDATE"
	return s
}

func (h *head) check(id string) error {
	if h.prefix == nil {
		return fmt.Errorf("%w: %q", storage.ErrNoStore, id)
	}
	return checkFormat(h.format)
}

func (h *head) insert() statement {
	return sql("INSERT INTO tuplewood_stores VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)",
		bytea(h.ID), bytea(h.prefix), bytea(h.Name), bigint(h.Created.UnixMicro()),
		bigint(h.Newest), bigint(h.digest.Count), bigint(h.digest.Sum), bigint(h.Trimmed), bigint(h.TrimmedTime.UnixMicro()))
}

func (h *head) key(suffix []byte) param { return bytea(slices.Concat(h.prefix, suffix)) }

// fetch runs a statement of [head.read] or [head.lock] and checks the result.
func (t *tx) fetch(ctx context.Context, id string, how func(*head, string) statement) (h head, err error) {
	if err := t.run(ctx, how(&h, id)); err != nil {
		return head{}, err
	}
	return h, h.check(id)
}

func allHeads(heads *[]head) statement {
	return sql(selectHeads + "ORDER BY id").each(func(r row) {
		var h head
		h.scan(r)
		*heads = append(*heads, h)
	})
}

// reserve keeps others from adding stores until the transaction ends, and then
// looks for one that meets the condition.
func (t *tx) reserve(ctx context.Context, condition string, params ...param) (taken bool, err error) {
	var version int64
	err = t.run(ctx,
		sql(lockFormat).each(func(r row) { version = r.int(0) }),
		sql("SELECT 1 FROM tuplewood_stores WHERE "+condition+" LIMIT 1", params...).each(func(row) { taken = true }))
	if err != nil {
		return false, err
	}
	return taken, checkFormat(version)
}

func (b *backend) CreateStore(ctx context.Context, store storage.Store, uniqueName bool) error {
	condition, params, clash := "id = $1", []param{bytea(store.ID)}, fmt.Sprintf("the id %q", store.ID)
	if uniqueName {
		condition, params, clash = "id = $1 OR name = $2", append(params, bytea(store.Name)), fmt.Sprintf("the name %q or %s", store.Name, clash)
	}
	return b.write(ctx, b.commits, func(t *tx) error {
		taken, err := t.reserve(ctx, condition, params...)
		if err != nil {
			return err
		}
		if taken {
			return fmt.Errorf("a store with %s %w", clash, storage.ErrExists)
		}
		h := newHead(store, storage.Extent{})
		t.queue(h.insert())
		return nil
	})
}

func (b *backend) DeleteStore(ctx context.Context, id string) error {
	err := b.write(ctx, b.commits, func(t *tx) error {
		h, err := t.fetch(ctx, id, (*head).lock)
		if err != nil {
			return err
		}
		t.queue(
			sql("DELETE FROM tuplewood_stores WHERE id = $1", bytea(id)),
			sql("INSERT INTO tuplewood_deleted VALUES ($1, clock_timestamp())", bytea(h.prefix)))
		return nil
	})
	if err == nil {
		b.hints.add(id)
		signal(b.sweepNow)
	}
	return err
}

func (b *backend) Stores(ctx context.Context) (stores []storage.Store, err error) {
	var heads []head
	err = b.view(ctx, func() []statement {
		heads = nil
		return []statement{allHeads(&heads)}
	})
	if err != nil {
		return nil, err
	}
	for _, h := range heads {
		stores = append(stores, h.Store)
	}
	return stores, nil
}

func (b *backend) Revisions(ctx context.Context, ids []string) (map[string]uint64, error) {
	var list column
	for _, id := range ids {
		list.add([]byte(id))
	}
	revisions := make(map[string]uint64, len(ids))
	err := b.probes.once(ctx, sql("SELECT id, revision FROM tuplewood_stores WHERE id = ANY($1)", list.array()).
		each(func(r row) { revisions[string(r[0])] = r.uint(1) }))
	if err != nil {
		return nil, err
	}
	return revisions, nil
}
