package postgres

import (
	"context"
	"errors"
	"fmt"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/internal/codec"
)

// errEarly leaves a transaction that has nothing to commit.
var errEarly = errors.New("nothing to commit")

func (b *backend) Commit(ctx context.Context, id string, plan storage.Plan) error {
	done, err := b.turns.wait(ctx, id)
	if err != nil {
		return err
	}
	defer done()
	var planErr error
	var batch storage.Batch
	err = b.write(ctx, b.commits, func(t *tx) error {
		h, err := t.fetch(ctx, id, (*head).lock)
		if err != nil {
			return err
		}
		batch, planErr = plan(h.Newest, func(from storage.Position, yield func(storage.Part) bool) error {
			if from.Revision > h.Newest {
				return nil
			}
			return readLog(ctx, t.selectRows, id, from, yield)
		})
		if planErr != nil || len(batch.Changes)+len(batch.Archive.Remove)+len(batch.Archive.Put) == 0 {
			return errEarly
		}
		return writeBatch(ctx, t, h, batch)
	})
	switch code := sqlState(err); {
	case errors.Is(err, errEarly):
		return planErr
	case code == divisionByZero || code == uniqueViolation:
		return fmt.Errorf("the change removes something that is not stored, or adds something that is: %w", err)
	case err == nil && len(batch.Changes) > 0:
		b.hints.add(id)
	}
	return err
}

func writeBatch(ctx context.Context, t *tx, h head, batch storage.Batch) error {
	w, revision := newWriter(t, h.prefix), h.Newest
	for _, change := range batch.Changes {
		if revision++; change.Revision != revision {
			return fmt.Errorf("a change has revision %d, where the store's next is %d", change.Revision, revision)
		}
		for part := range codec.Split(change) {
			h.digest.Apply(part)
			if err := w.apply(ctx, part); err != nil {
				return err
			}
		}
	}
	// The archive comes last, to hold for the least time the rows that Archive may want.
	if err := w.editArchive(ctx, batch.Archive); err != nil {
		return err
	}
	if err := w.finish(ctx); err != nil {
		return err
	}
	// Were the revision no longer the one planned against, the NULL would abort the transaction.
	t.queue(sql("UPDATE tuplewood_stores SET revision = CASE WHEN revision = $2 THEN $3 END, digest_count = $4, digest_sum = $5 WHERE id = $1",
		bytea(h.ID), bigint(h.Newest), bigint(revision), bigint(h.digest.Count), bigint(h.digest.Sum)))
	return nil
}

func (b *backend) Archive(ctx context.Context, id string, edit storage.ArchiveEdit) error {
	return b.write(ctx, b.short, func(t *tx) error {
		h, err := t.fetch(ctx, id, (*head).read)
		if err != nil {
			return err
		}
		w := newWriter(t, h.prefix)
		if err := w.editArchive(ctx, edit); err != nil {
			return err
		}
		return w.finish(ctx)
	})
}
