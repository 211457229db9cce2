package graph

import "github.com/tuplewood/tuplewood/graph/internal/index"

// mostRosters bounds the memory and the work of one list's rosters to that
// many times its search's.
const mostRosters = 16

// rosters keep a list of users from walking the same groups once for each
// candidate. Below a goal from which there are only unions, whoever a search
// reaches is a member, so one search answers that goal for every candidate.
// Its conditions cannot fail, since the list's own search evaluated them all.
type rosters struct {
	list   *search
	mixed  []bool // the rules that lead to an intersection or exclusion
	byGoal map[goal]*search
}

func newRosters(list *search, root goal) *rosters {
	var all []ruleID
	for id := range list.plan.rules {
		if list.plan.rules[id].all {
			all = append(all, ruleID(id))
		}
	}
	r := &rosters{list, list.plan.dependingOn(all), map[goal]*search{}}
	if !r.mixed[root.rule] {
		r.byGoal[root] = list
	}
	return r
}

// value returns the goal's value for the current subject, or open.
func (r *rosters) value(g goal) truth {
	if r.mixed[g.rule] {
		return open
	}
	e, roster := r.list.evaluator, r.byGoal[g]
	if roster == nil {
		if len(r.byGoal) == mostRosters {
			return open
		}
		roster = &search{evaluator: e, kind: r.list.kind, named: map[index.Node]bool{}}
		if err := roster.run(g); err != nil {
			e.err, e.nextPoll = err, -1
			return no
		}
		r.byGoal[g] = roster
	}
	if roster.wildcard || roster.named[e.subject.node] {
		return yes
	}
	return no
}
