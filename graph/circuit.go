package graph

// A check is solved as a circuit that is built while it is evaluated. Each
// goal is a gate, made once however many paths lead to it, and a decided gate
// passes its value along its wires at once. So the work is linear in the goals
// visited, stops as soon as the root is decided, and uses no recursion. Gates
// that still wait when nothing is left to expand lie on or behind cycles, and
// cycles.go decides those.

type truth uint8

const (
	open    truth = iota // not decided yet
	yes                  // a member
	no                   // not a member
	unknown              // undefined: see doubt
)

// A doubt says why a gate is or may become unknown. Greater doubts win, so
// that an error is not hidden behind a denial.
type doubt int32

const (
	certain    doubt = iota
	paradox          // it depends on its own negation
	firstFault       // and up: the condition error circuit.faults[doubt-firstFault]
)

type gate struct {
	value    truth
	all      bool
	expanded bool
	doubt    doubt
	pending  int32 // inputs that are still open, and one more while it is being expanded
	wires    int32 // the first of its outgoing wires plus one, or 0
	order    int32 // when it was decided; what made it true was decided earlier
}

// A wire takes a gate's value to a gate that waits for it.
type wire struct {
	to      int32
	next    int32 // as gate.wires
	doubt   doubt // of the condition on the tuple that it follows
	negated bool
}

type circuit struct {
	goals   goalSet
	gates   []gate // by goal number
	wires   []wire
	stack   []int32 // gates to expand
	settled []int32 // gates whose value is yet to be passed on
	waiting []int32 // gates that were still open after their expansion
	faults  []error
	clock   int32
	cycles  cycleScratch
}

func (c *circuit) resetCircuit() {
	c.goals.reset()
	c.gates, c.wires, c.stack, c.settled, c.waiting = c.gates[:0], c.wires[:0], c.stack[:0], c.settled[:0], c.waiting[:0]
	c.faults, c.clock = nil, 0
}

func (c *circuit) gateOf(g goal) int32 {
	number, added := c.goals.add(g)
	if added {
		c.gates = append(c.gates, gate{})
	}
	return number
}

func (c *circuit) doubtOf(fault error) doubt {
	if fault == nil {
		return certain
	}
	c.faults = append(c.faults, fault)
	return firstFault + doubt(len(c.faults)-1)
}

// connect makes a goal an input of the gate w.to.
func (c *circuit) connect(from goal, w wire) {
	number := c.gateOf(from)
	input := &c.gates[number]
	if input.value != open {
		c.receive(w, input.value, input.doubt)
		return
	}
	w.next = input.wires
	c.wires = append(c.wires, w)
	input.wires = int32(len(c.wires))
	c.gates[w.to].pending++
	if !input.expanded {
		c.stack = append(c.stack, number)
	}
}

// receive gives one input's value to the gate w.to, by Kleene's logic.
func (c *circuit) receive(w wire, value truth, why doubt) {
	g := &c.gates[w.to]
	switch {
	case g.value != open:
	case value == unknown:
		g.doubt = max(g.doubt, why, w.doubt)
	case value == yes && w.doubt != certain:
		g.doubt = max(g.doubt, w.doubt)
	case (value == yes) == w.negated: // a false input
		if g.all {
			c.decide(w.to, no)
		}
	case !g.all:
		c.decide(w.to, yes)
	}
}

// release notes that one input fewer is open. When none is, and none has
// decided the gate, the gate has the value that needs them all.
func (c *circuit) release(number int32) {
	g := &c.gates[number]
	switch g.pending--; {
	case g.pending > 0 || g.value != open:
	case g.doubt != certain:
		c.decide(number, unknown)
	case g.all:
		c.decide(number, yes)
	default:
		c.decide(number, no)
	}
}

func (c *circuit) decide(number int32, value truth) {
	c.clock++
	c.gates[number].value, c.gates[number].order = value, c.clock
	c.settled = append(c.settled, number)
}

// propagate passes on the values of the gates decided since it last ran.
func (c *circuit) propagate() {
	for len(c.settled) > 0 {
		g := c.gates[c.settled[len(c.settled)-1]]
		c.settled = c.settled[:len(c.settled)-1]
		for i := g.wires; i != 0; i = c.wires[i-1].next {
			c.receive(c.wires[i-1], g.value, g.doubt)
			c.release(c.wires[i-1].to)
		}
	}
}

// wanted reports whether an open gate waits for this one. A gate that is not
// wanted stays unexpanded until some later wire wants it.
func (c *circuit) wanted(number int32) bool {
	g := &c.gates[number]
	for ; g.wires != 0; g.wires = c.wires[g.wires-1].next {
		if c.gates[c.wires[g.wires-1].to].value == open {
			return true
		}
	}
	return false
}
