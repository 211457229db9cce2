package graph

import "slices"

// cycleScratch is the working memory of breakCycles.
type cycleScratch struct {
	marks      []cycleMark // by gate; all zero between calls
	path       []cycleFrame
	stack      []int32
	components []int32 // gates, one strongly connected component after another
	starts     []int   // of each component
	possible   []int32
}

type cycleMark struct {
	visit, low int32
	component  int32 // its number plus one, once known
	needs      int32 // inputs that must be found possible before this gate is
}

type cycleFrame struct{ gate, wire int32 }

// breakCycles decides every waiting gate, once nothing is left to expand.
// Taking components inputs first keeps the work linear unless negation itself
// runs in a cycle, and quadratic at worst.
func (e *evaluator) breakCycles() {
	s := &e.cycles
	s.marks = slices.Grow(s.marks[:0], len(e.gates))[:len(e.gates)]
	s.components, s.starts = s.components[:0], s.starts[:0]
	for _, number := range e.waiting {
		if e.gates[number].value == open && s.marks[number].visit == 0 {
			e.findComponents(number)
		}
	}
	// Wires point from input to output, so outputs were completed first.
	end := len(s.components)
	for _, start := range slices.Backward(s.starts) {
		e.decideComponent(s.components[start:end])
		end = start
	}
	for _, number := range e.waiting {
		s.marks[number] = cycleMark{}
	}
	e.waiting = e.waiting[:0]
}

// findComponents is Tarjan's algorithm over the open gates, without recursion.
func (e *evaluator) findComponents(from int32) {
	s := &e.cycles
	visits := int32(0)
	enter := func(number int32) {
		visits++
		s.marks[number].visit, s.marks[number].low = visits, visits
		s.stack = append(s.stack, number)
		s.path = append(s.path, cycleFrame{number, e.gates[number].wires})
	}
	for enter(from); len(s.path) > 0; {
		frame := &s.path[len(s.path)-1]
		mark := &s.marks[frame.gate]
		if frame.wire != 0 {
			w := e.wires[frame.wire-1]
			frame.wire = w.next
			switch next := s.marks[w.to]; {
			case e.gates[w.to].value != open || next.component != 0:
			case next.visit == 0:
				enter(w.to)
			default:
				mark.low = min(mark.low, next.visit)
			}
			continue
		}
		if s.path = s.path[:len(s.path)-1]; mark.low < mark.visit {
			caller := &s.marks[s.path[len(s.path)-1].gate]
			caller.low = min(caller.low, mark.low)
			continue
		}
		s.starts = append(s.starts, len(s.components))
		for mark.component == 0 {
			member := s.stack[len(s.stack)-1]
			s.stack, s.components = s.stack[:len(s.stack)-1], append(s.components, member)
			s.marks[member].component = int32(len(s.starts))
		}
	}
}

// decideComponent computes the well-founded values of gates whose open inputs
// are all among them. Gates that could only be true by supporting each other
// are false, which can decide others. When no such gate is left, the rest
// depend on their own negation or on an unknown input.
func (e *evaluator) decideComponent(gates []int32) {
	for {
		gates = slices.DeleteFunc(gates, func(number int32) bool { return e.gates[number].value != open })
		if len(gates) == 0 || !e.spend(len(gates)) {
			return
		}
		if e.markPossible(gates) < len(gates) {
			for _, number := range gates {
				if e.cycles.marks[number].needs > 0 {
					e.decide(number, no)
				}
			}
		} else {
			why := paradox
			for _, number := range gates {
				why = max(why, e.gates[number].doubt)
				e.eachWireWithin(number, func(w wire) { why = max(why, w.doubt) })
			}
			for _, number := range gates {
				e.gates[number].doubt = why
				e.decide(number, unknown)
			}
		}
		e.propagate()
	}
}

// markPossible finds the gates that would be true if every open negation and
// every unknown went their way. It leaves their needs at or below zero, and
// counts them.
func (e *evaluator) markPossible(gates []int32) int {
	s := &e.cycles
	for _, number := range gates {
		s.marks[number].needs = 0
		if g := e.gates[number]; !g.all && g.doubt == certain {
			s.marks[number].needs = 1
		}
	}
	for _, number := range gates {
		e.eachWireWithin(number, func(w wire) {
			if e.gates[w.to].all && !w.negated {
				s.marks[w.to].needs++
			}
		})
	}
	s.possible = s.possible[:0]
	for _, number := range gates {
		if s.marks[number].needs == 0 {
			s.possible = append(s.possible, number)
		}
	}
	for i := 0; i < len(s.possible); i++ {
		e.eachWireWithin(s.possible[i], func(w wire) {
			if w.negated {
				return
			}
			if s.marks[w.to].needs--; s.marks[w.to].needs == 0 {
				s.possible = append(s.possible, w.to)
			}
		})
	}
	return len(s.possible)
}

// eachWireWithin visits a gate's wires to the open gates of its own component.
func (e *evaluator) eachWireWithin(number int32, visit func(wire)) {
	marks := e.cycles.marks
	for i := e.gates[number].wires; i != 0; i = e.wires[i-1].next {
		e.steps++
		if w := e.wires[i-1]; e.gates[w.to].value == open && marks[w.to].component == marks[number].component {
			visit(w)
		}
	}
}
