package storage

import (
	"iter"
	"time"

	"github.com/tuplewood/tuplewood/tuple"
)

// A Record is a value under a key. Keys are any bytes, 1 to [MaxKey] of them.
// A value is never nil when it is read.
type Record struct {
	Key   string
	Value []byte
}

// A Batch is what one commit makes durable. It can be empty.
type Batch struct {
	// Changes have the revisions that follow the store's newest, in order,
	// and times that never decrease.
	Changes []Change
	Archive ArchiveEdit
}

// A Change takes a store from one revision to the next. It is exact: Deletes
// and Removed hold what is stored, conditions and values included, and once
// they are gone nothing in Writes or Added is stored. So a replacement appears
// on both sides, and a digest can be kept without reading.
type Change struct {
	Revision uint64
	Time     time.Time
	// Deletes and Writes can be ranged over many times, or be nil.
	Deletes, Writes iter.Seq[tuple.Tuple]
	Removed, Added  []Record
}

// An ArchiveEdit removes keys, which need not exist, and then sets records.
type ArchiveEdit struct {
	Remove []string
	Put    []Record
}

// A Position is a place in a store's log. The first is revision 1, part 0.
type Position struct {
	Revision uint64
	Part     int
}

// A Part is a bounded piece of a [Change], so that the log can be read from
// the middle of a large one. Every change has at least one. Across a change's
// parts, Deletes come before Writes, and Removed before Added.
type Part struct {
	Position
	Last            bool // the change ends with this part
	Time            time.Time
	Deletes, Writes []tuple.Tuple
	Removed, Added  []Record
}
