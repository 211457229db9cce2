package graph

import (
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

// A goal is a rule applied to one object.
type goal struct {
	rule ruleID
	node index.Node
}

func (g goal) hash() uint32 {
	return uint32((uint64(g.rule)<<32 | uint64(g.node)) * 0x9E3779B97F4A7C15 >> 32)
}

// A goalSet numbers goals in the order they are added. Unlike a map, it is
// emptied in constant time and keeps its memory for the next query.
type goalSet struct {
	list  []goal
	slots []int32 // a position in list plus one, or 0; the length is a power of two
}

func (s *goalSet) reset() {
	s.list = s.list[:0]
	s.rehash(64)
}

func (s *goalSet) rehash(size int) {
	s.slots = slices.Grow(s.slots[:0], size)[:size]
	clear(s.slots)
	for i, g := range s.list {
		*s.slot(g) = int32(i + 1)
	}
}

func (s *goalSet) slot(g goal) *int32 {
	mask := uint32(len(s.slots) - 1)
	for i := g.hash() & mask; ; i = (i + 1) & mask {
		if slot := &s.slots[i]; *slot == 0 || s.list[*slot-1] == g {
			return slot
		}
	}
}

// add returns g's number, and whether it is new.
func (s *goalSet) add(g goal) (number int32, added bool) {
	slot := s.slot(g)
	if *slot != 0 {
		return *slot - 1, false
	}
	s.list = append(s.list, g)
	*slot = int32(len(s.list))
	if 2*len(s.list) > len(s.slots) {
		s.rehash(4 * len(s.slots))
	}
	return int32(len(s.list) - 1), true
}
