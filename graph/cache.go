package graph

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

const (
	cacheShards = 32
	narrowDoor  = 1 << 11
	wideDoor    = 1 << 15
	// dearSteps is the least work that is worth an entry.
	dearSteps     = 5
	veryDearSteps = 96
	// entryBytes is what an entry costs besides its lists: itself, and its
	// share of the LRU's map and list.
	entryBytes = 240
)

// A Cache holds answers that were dear to work out, for any number of
// indexes. It is safe for concurrent use. Nothing in it expires with time: an
// entry is used for as long as no write has touched a row that it was read
// from. An answer that evaluated a condition is never kept.
type Cache struct {
	shards [cacheShards]cacheShard
	// The doors remember which keys were lately worked out. A key is stored only
	// when it is worked out a second time, and looked up only if a door knows
	// it, so that questions that never repeat pay for neither. An entry that has
	// left the processor's cache costs as much to fetch as a few dozen steps, so
	// results cheaper than veryDearSteps get the narrow door, which soon forgets.
	narrow   [narrowDoor]atomic.Uint32
	wide     [wideDoor]atomic.Uint32
	stamps   [stripes]atomic.Uint64 // see invalidate.go
	versions atomic.Uint64
}

type cacheShard struct {
	hits, misses atomic.Uint64

	mu       sync.Mutex // guards entries and bytes
	entries  *simplelru.LRU[cacheKey, *entry]
	bytes    int
	maxBytes int
	_        [16]byte // one shard to a cache line
}

// A cacheKey is made of node numbers, which can be reused for other names.
// That is safe: an answer is a function of the numbers in the rows it read.
type cacheKey struct {
	plan        uint64
	subjectType *objectType
	subject     goal // its relation and node
	goal        goal // the node is wholeRule for a membership
}

const wholeRule = index.OtherAbsent - 1

func (k *cacheKey) hash() uint64 {
	const prime = 0x9E3779B97F4A7C15
	h := (k.plan*prime ^ uint64(k.subject.rule)<<32 ^ uint64(k.subject.node)) * prime
	h = (h ^ h>>32 ^ uint64(k.goal.rule)<<32 ^ uint64(k.goal.node)) * prime
	return h ^ h>>29
}

// An entry is an answer or a membership, and the rows that it was read from.
type entry struct {
	version atomic.Uint64 // the latest at which it is known to be right
	since   uint64        // of the view that stored it
	value   truth
	nodes   []index.Node
	reads   []stripe
}

func (en *entry) bytes() int { return entryBytes + 4*(cap(en.nodes)+cap(en.reads)) }

// NewCache returns a cache whose entries take about maxBytes at most.
func NewCache(maxBytes int) *Cache {
	c := new(Cache)
	for i := range c.shards {
		s := &c.shards[i]
		s.maxBytes = maxBytes / cacheShards
		// The size is positive, so there is no error. Bytes are the real bound.
		s.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ cacheKey, en *entry) { s.bytes -= en.bytes() })
	}
	return c
}

// CacheStats describes a cache. Answers too cheap to keep are neither hits
// nor misses.
type CacheStats struct {
	Hits, Misses   uint64
	Entries, Bytes int
}

// Stats returns the counts since the cache was made. A nil cache has none.
func (c *Cache) Stats() (stats CacheStats) {
	for i := 0; c != nil && i < cacheShards; i++ {
		s := &c.shards[i]
		s.mu.Lock()
		stats.Entries, stats.Bytes = stats.Entries+s.entries.Len(), stats.Bytes+s.bytes
		s.mu.Unlock()
		stats.Hits, stats.Misses = stats.Hits+s.hits.Load(), stats.Misses+s.misses.Load()
	}
	return stats
}

// get returns the entry for a key if it is right at the view's version.
func (v *view) get(key *cacheKey) *entry {
	c, hash := v.cache, key.hash()
	if fingerprint := uint32(hash >> 32); c.narrow[hash%narrowDoor].Load() != fingerprint && c.wide[hash%wideDoor].Load() != fingerprint {
		return nil
	}
	shard := &c.shards[hash%cacheShards]
	shard.mu.Lock()
	en, ok := shard.entries.Get(*key)
	shard.mu.Unlock()
	if !ok || !v.confirms(en) {
		return nil
	}
	shard.hits.Add(1)
	return en
}

// admits counts a result that took some steps as a miss, if it is dear, and
// reports whether to store it.
func (v *view) admits(key *cacheKey, steps int) bool {
	if steps < dearSteps {
		return false
	}
	c, hash := v.cache, key.hash()
	c.shards[hash%cacheShards].misses.Add(1)
	door, fingerprint := &c.narrow[hash%narrowDoor], uint32(hash>>32)
	if steps >= veryDearSteps {
		door = &c.wide[hash%wideDoor]
	}
	if door.Load() == fingerprint {
		return true
	}
	door.Store(fingerprint)
	return false
}

func (v *view) put(key *cacheKey, en *entry) {
	shard := &v.cache.shards[key.hash()%cacheShards]
	en.since = v.since
	en.version.Store(v.version)
	shard.mu.Lock()
	defer shard.mu.Unlock()
	shard.entries.Remove(*key) // Add would replace it without the callback that counts bytes
	if en.bytes() > shard.maxBytes {
		return
	}
	shard.entries.Add(*key, en)
	for shard.bytes += en.bytes(); shard.bytes > shard.maxBytes; {
		shard.entries.RemoveOldest()
	}
}
