package index

import "iter"

// An Edge is a label and the node at the other end. Edges sort by label first.
type Edge uint64

// MakeEdge packs a label and a node.
func MakeEdge(label Label, node Node) Edge { return Edge(label)<<32 | Edge(node) }

// Label returns the edge's label.
func (e Edge) Label() Label { return Label(e >> 32) }

// Node returns the node at the other end.
func (e Edge) Node() Node { return Node(e) }

// A Row is a sorted set of edges. A narrow row is a slice of its page, and a
// wide one a list of non-empty runs, so that a change copies only one of them.
type Row struct {
	edges []Edge
	runs  [][]Edge
}

// Empty reports whether the row has no edges.
func (r *Row) Empty() bool { return len(r.edges) == 0 && len(r.runs) == 0 }

// Has reports whether the row holds edge.
func (r *Row) Has(edge Edge) bool {
	edges := r.edges
	if r.runs != nil {
		edges = r.runs[runOf(r.runs, edge)]
	}
	i := search(edges, edge)
	return i < len(edges) && edges[i] == edge
}

// from returns the edges that are not below edge.
func (r *Row) from(edge Edge) (first []Edge, rest [][]Edge) {
	if r.runs == nil {
		return r.edges[search(r.edges, edge):], nil
	}
	i := runOf(r.runs, edge)
	first, rest = r.runs[i], r.runs[i+1:]
	if first = first[search(first, edge):]; len(first) == 0 && len(rest) > 0 {
		return rest[0], rest[1:]
	}
	return first, rest
}

// A Span is the edges of one label. Read it a run at a time:
//
//	for span := row.Span(label); len(span.Run) > 0; span.Next() { ... }
type Span struct {
	Run  []Edge
	rest [][]Edge // the later runs that begin with the label
}

// Span returns the edges that have the label.
func (r *Row) Span(label Label) Span {
	first, rest := r.from(MakeEdge(label, 0))
	if len(first) == 0 || first[0].Label() != label {
		return Span{}
	}
	end := MakeEdge(label+1, 0)
	if len(rest) == 0 || rest[0][0] >= end {
		return Span{Run: first[:search(first, end)]}
	}
	return Span{first, rest[:runOf(rest, end-1)+1]}
}

// Next moves to the span's next run.
func (s *Span) Next() {
	if len(s.rest) == 0 {
		s.Run = nil
		return
	}
	run := s.rest[0]
	s.Run, s.rest = run[:search(run, MakeEdge(run[0].Label()+1, 0))], s.rest[1:]
}

// Size estimates the number of edges. It is exact when they are in one run.
func (s *Span) Size() int { return len(s.Run) + len(s.rest)*runLen }

// All returns the span's edges in order.
func (s Span) All() iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for rest := s; len(rest.Run) > 0; rest.Next() {
			for _, edge := range rest.Run {
				if !yield(edge) {
					return
				}
			}
		}
	}
}

// labels returns each label that the row has edges for.
func (r *Row) labels() iter.Seq[Label] {
	return func(yield func(Label) bool) {
		for next := Label(0); ; {
			first, _ := r.from(MakeEdge(next, 0))
			if len(first) == 0 || !yield(first[0].Label()) {
				return
			}
			next = first[0].Label() + 1
		}
	}
}

// search returns how many edges are below edge.
func search(edges []Edge, edge Edge) int {
	low, high := 0, len(edges)
	for high-low > 8 {
		if middle := int(uint(low+high) / 2); edges[middle] < edge {
			low = middle + 1
		} else {
			high = middle
		}
	}
	for low < high && edges[low] < edge {
		low++
	}
	return low
}

// runOf returns the run where edge belongs: the last that does not begin
// above it, or else the first.
func runOf(runs [][]Edge, edge Edge) int {
	low, high := 1, len(runs)
	for low < high {
		if middle := int(uint(low+high) / 2); runs[middle][0] <= edge {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low - 1
}
