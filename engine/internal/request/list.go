package request

import (
	"context"
	"iter"
	"slices"

	"github.com/tuplewood/tuplewood/engine/internal/ledger"
	"github.com/tuplewood/tuplewood/tuple/storage"
)

// List returns, oldest first, the requests whose ids sort after the given one:
// those on an object, or all for "". The decided ones come from the archive, and
// only if they are asked for. It ends after an error.
func List(ctx context.Context, store *ledger.Store, state *ledger.State, object, after string, decided bool) iter.Seq2[Request, error] {
	return func(yield func(Request, error) bool) {
		nextOpen, stop := iter.Pull(pendingIDs(state, object, after))
		defer stop()
		id, more := nextOpen()
		// pendingUpTo yields the pending requests before an id. The archive can be
		// newer than the state, and then has the last word on that id.
		pendingUpTo := func(end string) bool {
			for ; more && id <= end; id, more = nextOpen() {
				if r, _, err := Open(state, id); id != end && (!yield(r, err) || err != nil) {
					return false
				}
			}
			return true
		}
		if decided {
			for r, err := range archived(ctx, store, object, after) {
				if !pendingUpTo(r.ID) || !yield(r, err) || err != nil {
					return
				}
			}
		}
		pendingUpTo("\xff")
	}
}

func pendingIDs(state *ledger.State, object, after string) iter.Seq[string] {
	if object == "" {
		return func(yield func(string) bool) {
			for key := range state.Records(pendingPrefix, pendingPrefix+after) {
				if !yield(key[len(pendingPrefix):]) {
					return
				}
			}
		}
	}
	var ids []string
	for _, id := range state.Records(askedPrefix+object+"\x00", "") {
		if id > after {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Values(ids)
}

func archived(ctx context.Context, store *ledger.Store, object, after string) iter.Seq2[Request, error] {
	const perScan = 500
	prefix := decidedPrefix
	if object != "" {
		prefix = objectPrefix + object + "\x00"
	}
	return func(yield func(Request, error) bool) {
		for from := prefix + after; ; {
			found, err := store.ArchiveScan(ctx, storage.Range{From: from + "\x00", To: prefix + "\xff", Limit: perScan})
			if err != nil {
				yield(Request{}, err)
			}
			for _, record := range found {
				if !yield(decode(record.Value)) {
					return
				}
			}
			if len(found) < perScan {
				return
			}
			from = found[perScan-1].Key
		}
	}
}
