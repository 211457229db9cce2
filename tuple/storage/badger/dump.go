package badger

import (
	"cmp"
	"context"

	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/storage/badger/internal/kv"
	"github.com/tuplewood/tuplewood/tuple/storage/internal/codec"
)

func (b *backend) Dump(ctx context.Context, sink storage.Sink) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	snapshot, err := b.db.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Close()
	_, views, err := b.readCatalog(snapshot)
	for i := 0; i < len(views) && err == nil; i++ {
		err = views[i].dump(ctx, sink)
	}
	if ctx.Err() != nil {
		return cmp.Or(err, ctx.Err())
	}
	// A lost block can take a store's newest head along with the keys that it
	// describes, and what is left then matches an older digest.
	return cmp.Or(snapshot.Verify(kv.Span{}), err)
}

func (v view) dump(ctx context.Context, sink storage.Sink) error {
	if err := sink.Store(v.head.Store, v.head.Extent); err != nil {
		return err
	}
	if err := v.load(ctx, sink.Tuple, sink.Record); err != nil {
		return err
	}
	var refused error
	err := v.log(ctx, storage.Position{Revision: v.head.Trimmed + 1}, func(p storage.Part) bool {
		refused = sink.Part(p)
		return refused == nil
	})
	if err := cmp.Or(err, refused); err != nil {
		return err
	}
	archive, state, err := v.archive()
	if err != nil {
		return err
	}
	var digest codec.Digest
	err = readRecords(ctx, archive, v.number.key(archiveKind, ""), &digest, sink.Archived)
	if err == nil && digest != state.digest {
		return corrupt("the archive of store %q does not match its digest", v.head.ID)
	}
	return err
}
