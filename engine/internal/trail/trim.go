package trail

import (
	"context"
	"strings"
	"time"

	"github.com/tuplewood/tuplewood/engine/internal/ledger"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

// Trim removes the entries made before a time. It loads no store, and writes
// only if there are some. Any number of nodes can run it at once.
func Trim(ctx context.Context, store *ledger.Store, before time.Time) error {
	err := sweep(ctx, store, entryPrefix, before, mostPerScan, func(found []storage.Record) (keys []string, err error) {
		records, err := decode(found)
		for _, r := range records {
			entry, indexes := r.keys()
			if keys = append(append(keys, entry), indexes...); r.Gap {
				keys = append(keys, deepPrefix+r.ID)
			}
		}
		return keys, err
	})
	if err != nil {
		return err
	}
	return sweep(ctx, store, morePrefix, before, 10, func(lists []storage.Record) (keys []string, _ error) {
		for _, list := range lists {
			keys = append(keys, list.Key)
			for object := range strings.SplitSeq(string(list.Value), "\n") {
				keys = append(keys, objectKey(object, list.Key[len(morePrefix):][:idLen]))
			}
		}
		return keys, nil
	})
}

// sweep removes the keys that the old records under a prefix stand for.
func sweep(ctx context.Context, store *ledger.Store, prefix string, before time.Time, limit int, keysOf func([]storage.Record) ([]string, error)) error {
	for from := prefix; ; {
		found, err := store.ArchiveScan(ctx, storage.Range{From: from, To: prefix + firstID(before), Limit: limit})
		if err != nil || len(found) == 0 {
			return err
		}
		keys, err := keysOf(found)
		if err != nil {
			return err
		}
		if err := store.Archive(ctx, storage.ArchiveEdit{Remove: keys}); err != nil {
			return err
		}
		from = found[len(found)-1].Key
	}
}
