package display

import (
	"fmt"
	"strings"
)

// An Item is one line of an outline. Its parent is the nearest item before it
// with a smaller depth.
type Item struct {
	Depth int
	Text  string
}

// maxIndent keeps the output of a chain linear in its length.
const maxIndent = 24

// Outline draws items as trees, one for each item of depth 0. Items deeper
// than can be drawn state their depth.
func (p *Printer) Outline(items []Item) {
	hasNext := make([]bool, len(items)) // a sibling follows
	var open [maxIndent + 1]bool
	for i := len(items) - 1; i >= 0; i-- {
		depth := min(items[i].Depth, maxIndent)
		hasNext[i], open[depth] = open[depth], true
		clear(open[depth+1:])
	}
	for i, item := range items {
		depth := min(item.Depth, maxIndent)
		open[depth] = hasNext[i]
		var prefix strings.Builder
		for level := 1; level <= depth; level++ {
			prefix.WriteString(branch(level == depth, open[level]))
		}
		if item.Depth > maxIndent {
			fmt.Fprintf(&prefix, "[depth %d] ", item.Depth)
		}
		p.Linef("%s%s", prefix.String(), item.Text)
	}
}

func branch(own, continues bool) string {
	switch {
	case own && continues:
		return "├─ "
	case own:
		return "└─ "
	case continues:
		return "│  "
	}
	return "   "
}
