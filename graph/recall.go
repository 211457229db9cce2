package graph

import (
	"slices"

	"github.com/tuplewood/tuplewood/graph/internal/index"
)

const (
	// dearMembership is the fewest groups that are quicker to fetch than to find.
	dearMembership = 16
	// Besides the first, about one in checkpointEvery of the recursive goals is
	// looked up, and up to mostCheckpoints of them stored. They are picked by
	// hash, so walks that join pick the same ones.
	checkpointEvery = 8
	mostCheckpoints = 4
)

// notes is what a check keeps in order to fill the cache when it ends.
type notes struct {
	explaining  bool // every step has to be in the circuit, so no short cuts
	conditional bool // a condition was evaluated, so the answer is this request's alone
	missed      []missedGoal
	used        []*entry
	marks       [stripes / 64]uint64 // all zero between uses
	reads       []stripe
}

type missedGoal struct {
	goal
	steps int // spent before it was begun
}

func (n *notes) reset() {
	clear(n.used)
	n.explaining, n.conditional, n.missed, n.used = false, false, n.missed[:0], n.used[:0]
}

func (e *evaluator) keyOf(g goal) cacheKey {
	return cacheKey{e.plan.id, e.subject.typ, goal{e.subject.relation, e.subject.node}, g}
}

func (e *evaluator) isCheckpoint(g goal) bool {
	return len(e.notes.missed) == 1 || g.hash()>>16%checkpointEvery == 0
}

func (e *evaluator) lookUp(g goal) *entry {
	key := e.keyOf(g)
	en := e.view.get(&key)
	if en != nil {
		e.notes.used = append(e.notes.used, en)
	}
	return en
}

// recall returns the cached value of a goal, or open.
func (e *evaluator) recall(g goal) truth {
	if e.view == nil {
		return open
	}
	if en := e.lookUp(g); en != nil {
		return en.value
	}
	if len(e.notes.missed) <= mostCheckpoints {
		e.notes.missed = append(e.notes.missed, missedGoal{g, e.steps})
	}
	return open
}

func (e *evaluator) recallMembership(target ruleID) ([]index.Node, bool) {
	if e.view != nil {
		if en := e.lookUp(goal{target, wholeRule}); en != nil {
			return en.nodes, true
		}
	}
	return nil, false
}

// remember offers the cache what a successful check worked out.
func (e *evaluator) remember() {
	if e.view == nil || e.steps < dearSteps {
		return
	}
	for _, m := range e.memberships {
		if !m.complete || m.cached || len(m.walk.reached.list) < dearMembership {
			continue
		}
		if key := e.keyOf(goal{m.target, wholeRule}); e.view.admits(&key, len(m.walk.reached.list)) {
			e.noteWalk(&m.walk)
			e.view.put(&key, &entry{nodes: slices.Clone(m.nodes), reads: e.notes.takeReads()})
		}
	}
	if e.notes.conditional {
		return
	}
	// A sub-answer can rest on gates that were solved before it began, so each
	// entry gets the reads of the whole check.
	var reads []stripe
	for _, missed := range e.notes.missed {
		value := e.gates[e.gateOf(missed.goal)].value
		if value != yes && value != no {
			continue
		}
		if key := e.keyOf(missed.goal); e.view.admits(&key, e.steps-missed.steps) {
			if reads == nil {
				reads = e.allReads()
			}
			e.view.put(&key, &entry{value: value, reads: reads})
		}
	}
}

// allReads returns every row that the check has relied on.
func (e *evaluator) allReads() []stripe {
	for number, g := range e.goals.list {
		if e.gates[number].expanded {
			for _, topic := range e.plan.rules[g.rule].topics {
				e.notes.read(stripeOf(g.node, index.Forward, topic))
			}
		}
	}
	for _, m := range e.memberships {
		if m.complete && !m.cached {
			e.noteWalk(&m.walk)
		}
	}
	for _, en := range e.notes.used {
		for _, s := range en.reads {
			e.notes.read(s)
		}
	}
	return e.notes.takeReads()
}

func (e *evaluator) noteWalk(w *walk) {
	for _, f := range w.route.grants {
		if node := e.subject.node; e.subject.canUse(f.step) {
			if f.wildcard {
				node = anyWildcard
			}
			e.notes.read(stripeOf(node, index.Reverse, f.topic))
		}
	}
	for _, g := range w.reached.list {
		for _, f := range w.route.stages[g.rule].feeds {
			e.notes.read(stripeOf(g.node, index.Reverse, f.topic))
		}
	}
}

func (n *notes) read(s stripe) {
	if word, bit := &n.marks[s/64], uint64(1)<<(s%64); *word&bit == 0 {
		*word |= bit
		n.reads = append(n.reads, s)
	}
}

// takeReads returns a copy of the reads noted, each once, and forgets them.
func (n *notes) takeReads() []stripe {
	reads := slices.Clone(n.reads)
	for _, s := range reads {
		n.marks[s/64] = 0
	}
	n.reads = n.reads[:0]
	return reads
}
