package index

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tuplewood/tuplewood/tuple"
)

// deletion stands for the label of an op that deletes.
const deletion Label = 1<<32 - 1

// An Edit collects writes and deletes, and applies them in bulk when its
// result is asked for. The last call for a tuple wins. An Edit is for one
// goroutine, and takes only well-formed tuples.
type Edit struct {
	base    *Snapshot
	current *Snapshot // base with the applied ops; immutable, since callers hold it

	// The calls not yet applied. An op has the plain label, so that the calls
	// for one tuple sort together; wanted[op.seq-firstSeq] is its real one.
	ops      []op
	firstSeq uint32
	wanted   []Label
	contexts map[uint32]tuple.Context // by seq
	fresh    map[string]Node          // names that current does not have
	free     *freeList
	nodes    Node

	recent     [128]*LabelInfo // by Shape.slot; spares hashing five strings under a lock
	lastObject string
	lastNode   Node

	touched  []op   // every forward edge that was changed
	created  []Node // every node that was made
	conflict tuple.Tuple
}

// Edit begins a change to s, which stays as it is.
func (s *Snapshot) Edit() *Edit {
	return &Edit{base: s, current: s, free: s.free, nodes: s.nodes, fresh: map[string]Node{}}
}

// Reserve makes room for that many more calls.
func (e *Edit) Reserve(calls int) {
	e.ops, e.wanted = withRoom(e.ops, calls), withRoom(e.wanted, calls)
}

// Write stores t, in place of any tuple with the same key.
func (e *Edit) Write(t tuple.Tuple) {
	shape, user := shapeOf(t)
	recent := &e.recent[shape.slot()%uint(len(e.recent))]
	if *recent == nil || (*recent).Shape != shape {
		*recent = e.base.Info(e.base.Intern(shape))
	}
	info := *recent
	if t.Object != e.lastObject {
		e.lastObject, e.lastNode = t.Object, e.intern(t.Object)
	}
	seq := e.record(e.lastNode, MakeEdge(info.Plain, e.intern(user)), info.label)
	if !t.Condition.Context.IsZero() {
		if e.contexts == nil {
			e.contexts = map[uint32]tuple.Context{}
		}
		e.contexts[seq] = t.Condition.Context
	}
}

// Delete removes the tuple with t's key, if there is one.
func (e *Edit) Delete(t tuple.Tuple) {
	shape, name := shapeOf(t.Key())
	plain, known := e.base.find(shape)
	if object, user := e.lookup(t.Object), e.lookup(name); known && object != Absent && user != Absent {
		e.record(object, MakeEdge(plain, user), deletion)
	}
}

// Conflict returns a tuple that was written twice with different conditions
// between two results, or the zero tuple. It knows only the calls already applied.
func (e *Edit) Conflict() tuple.Tuple { return e.conflict }

func (e *Edit) record(object Node, edge Edge, wanted Label) (seq uint32) {
	seq = e.firstSeq + uint32(len(e.ops))
	e.ops, e.wanted = append(withRoom(e.ops, 1), op{object, seq, edge}), append(withRoom(e.wanted, 1), wanted)
	return seq
}

func (e *Edit) lookup(name string) Node {
	node := e.current.Lookup(name)
	if node == Absent {
		if fresh, ok := e.fresh[name]; ok {
			return fresh
		}
	}
	return node
}

func (e *Edit) intern(name string) Node {
	node := e.lookup(name)
	if node != Absent {
		return node
	}
	switch {
	case e.free == nil:
		node = e.nodes
		e.nodes++
	case len(e.free.nodes) == 1:
		node, e.free = e.free.nodes[0], e.free.next
	default:
		node, e.free = e.free.nodes[0], &freeList{e.free.nodes[1:], e.free.next}
	}
	e.fresh[strings.Clone(name)] = node
	return node
}

// Snapshot returns the result of the calls so far. The edit can go on.
func (e *Edit) Snapshot() *Snapshot {
	if len(e.ops) == 0 {
		return e.current
	}
	next := *e.current
	next.free, next.nodes = e.free, e.nodes
	e.addNames(&next)
	toggles := e.resolve(&next)
	next.toggle(e.current, Forward, toggles)
	for i, o := range toggles {
		toggles[i] = o.reversed()
	}
	next.toggle(e.current, Reverse, toggles)

	e.firstSeq += uint32(len(e.ops))
	e.current, e.ops, e.wanted, e.contexts = &next, nil, nil, nil
	return e.current
}

type naming struct {
	node Node
	name string
}

func (e *Edit) addNames(next *Snapshot) {
	if len(e.fresh) == 0 {
		return
	}
	namings := make([]naming, 0, len(e.fresh))
	next.names.reserve(&e.current.names, len(e.fresh))
	for name, node := range e.fresh {
		namings = append(namings, naming{node, name})
		next.names.insert(&e.current.names, hashName(name), node)
		e.created = append(withRoom(e.created, 1), node)
	}
	next.rename(e.current, namings)
	e.fresh = map[string]Node{}
}

// resolve works out which forward edges the calls add or remove, and brings
// the count and the contexts of next up to date.
func (e *Edit) resolve(next *Snapshot) []op {
	toggles := make([]op, 0, len(e.ops))
	e.touched = withRoom(e.touched, len(e.ops))
	for calls := range groups(sortOps(e.ops, e.nodes), op.sameEdge) {
		last := calls[len(calls)-1]
		wanted, context := e.wanted[last.seq-e.firstSeq], e.contexts[last.seq]
		for _, earlier := range calls[:len(calls)-1] {
			label := e.wanted[earlier.seq-e.firstSeq]
			if label != deletion && wanted != deletion && (label != wanted || e.contexts[earlier.seq] != context) {
				e.conflict = next.Tuple(last.node, last.edge)
			}
		}
		row := e.current.Row(last.node, Forward)
		for _, label := range next.variants(last.edge.Label()) {
			o := op{last.node, last.seq, MakeEdge(label, last.edge.Node())}
			had, has := row.Has(o.edge), label == wanted
			changed := had != has
			if changed {
				toggles = append(withRoom(toggles, 1), o)
				if has {
					next.tuples++
				} else {
					next.tuples--
				}
			}
			if conditional := label != last.edge.Label(); conditional && has {
				changed = next.setContext(e.current, o, context) || changed
			} else if conditional && had {
				next.setContext(e.current, o, tuple.Context{})
			}
			if changed {
				e.touched = append(withRoom(e.touched, 1), o)
			}
		}
	}
	return toggles
}

// The methods below write to s, an unpublished copy of base.

func (s *Snapshot) setContext(base *Snapshot, o op, context tuple.Context) (changed bool) {
	if s.Context(o.node, o.edge) == context {
		return false
	}
	hash := hashEdge(o.node, o.edge)
	s.contexts.remove(&base.contexts, hash, isContextOf(o.node, o.edge))
	if !context.IsZero() {
		s.contexts.insert(&base.contexts, hash, contextEntry{o.node, o.edge, context})
	}
	return true
}

func (s *Snapshot) rename(base *Snapshot, namings []naming) {
	slices.SortFunc(namings, func(a, b naming) int { return cmp.Compare(a.node, b.node) })
	for onPage := range groups(namings, func(a, b naming) bool { return a.node/pageNodes == b.node/pageNodes }) {
		number := uint32(onPage[0].node / pageNodes)
		p := s.pages.get(number)
		var names [pageNodes]string
		for i := range names {
			names[i] = p.name(uint32(i))
		}
		for _, n := range onPage {
			names[n.node%pageNodes] = n.name
		}
		s.pages.set(&base.pages, number, p.withNames(&names))
	}
}

func (s *Snapshot) toggle(base *Snapshot, d Direction, ops []op) {
	var scratch []Edge
	for onPage := range groups(sortOps(ops, s.nodes), func(a, b op) bool { return a.node/pageNodes == b.node/pageNodes }) {
		number := uint32(onPage[0].node / pageNodes)
		s.pages.set(&base.pages, number, s.pages.get(number).withToggled(d, onPage, &scratch))
	}
}
