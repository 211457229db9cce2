package graph

import (
	"sync/atomic"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// A write never looks for the entries that it spoils. Each row (one relation
// of one object, in one direction) hashes to a stripe, and publishing an index
// first stamps the stripes that it changed with its version. An entry lists
// the stripes that it read. If none of them is stamped later than the older of
// the entry and the reader, nothing that it read differs between the two. A
// collision, or another store's stamp, can only cause a needless miss.

const (
	stripeBits = 18
	stripes    = 1 << stripeBits
	// mostStamped is the largest change that is stamped tuple by tuple. A
	// larger one would stamp most stripes anyway, other stores' included.
	mostStamped = 1 << 13
)

type stripe uint32

// anyWildcard stands for the wildcard's node in a stripe, since that node
// comes and goes with its tuples.
const anyWildcard = wholeRule - 1

func stripeOf(node index.Node, d index.Direction, topic uint32) stripe {
	const prime = 0x9E3779B97F4A7C15
	h := (uint64(topic)<<33 | uint64(d)<<32 | uint64(node)) * prime
	return stripe((h ^ h>>32) * prime >> (64 - stripeBits))
}

// A view ties a published index to the cache.
type view struct {
	cache   *Cache
	version uint64
	// since is the version from which every change up to this one was stamped.
	// Views with different ones share no entries.
	since uint64
	// extended is set once a successor is published. A second successor is a
	// fork, which the stamps say nothing about.
	extended atomic.Bool
}

// A history lists the stripes changed since a published index, newest first.
type history struct {
	from    *view
	changed []stripe
	earlier *history
	size    int
}

func (ix *Index) historyAfter(removed, added index.Changes) *history {
	h := &history{from: ix.view, size: removed.Len() + added.Len()}
	if ix.history != nil {
		h.from, h.earlier, h.size = ix.history.from, ix.history, h.size+ix.history.size
	}
	if h.from == nil || h.size > mostStamped {
		return nil
	}
	for _, changes := range []index.Changes{removed, added} {
		for object, edge := range changes.Edges() {
			info, user := ix.data.Info(edge.Label()), edge.Node()
			if info.Wildcard {
				user = anyWildcard
			}
			h.changed = append(h.changed, stripeOf(object, index.Forward, info.Topic), stripeOf(user, index.Reverse, info.Topic))
		}
	}
	return h
}

// Publish returns ix in a form whose checks use the cache. If ix was edited
// from the index published just before it, the entries that the edits cannot
// have changed carry over. A nil cache returns ix.
func (c *Cache) Publish(ix *Index) *Index {
	if c == nil || ix.view != nil && ix.view.cache == c {
		return ix
	}
	v := &view{cache: c, version: c.versions.Add(1)}
	v.since = v.version
	if h := ix.history; h != nil && h.from.cache == c && h.from.extended.CompareAndSwap(false, true) {
		for v.since = h.from.since; h != nil; h = h.earlier {
			for _, s := range h.changed {
				raise(&c.stamps[s], v.version)
			}
		}
	}
	return &Index{data: ix.data, view: v}
}

func raise(stamp *atomic.Uint64, version uint64) {
	for old := stamp.Load(); old < version && !stamp.CompareAndSwap(old, version); {
		old = stamp.Load()
	}
}

// confirms reports whether an entry is right at the view's version.
func (v *view) confirms(en *entry) bool {
	version := en.version.Load()
	if version == v.version {
		return true
	}
	if en.since != v.since {
		return false
	}
	older := min(version, v.version)
	for _, s := range en.reads {
		if v.cache.stamps[s].Load() > older {
			return false
		}
	}
	raise(&en.version, v.version)
	return true
}
