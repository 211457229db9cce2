package workload

import (
	"iter"
	"slices"
)

type action uint8

const (
	canView action = iota
	canDelete
	canEditPermissions
)

var actionNames = [...]string{"can_view", "can_delete", "can_edit_permissions"}

// includes reports whether a subject stands for a user, among others.
func (w *World) includes(s subject, user int32) bool {
	wanted, isGroup := s.group()
	if !isGroup {
		return s == everyone || s == subject(user)
	}
	for _, g := range w.joined[user] {
		for ; g >= 0; g = w.groups[g].parent {
			if g == wanted {
				return true
			}
		}
	}
	return false
}

// holders yields the subjects whose grants allow an action, blocks aside.
func (w *World) holders(o int32, a action) iter.Seq[subject] {
	need := admin
	if a == canView {
		need = read
	}
	inherits := w.model != Snapshot || a == canEditPermissions
	return func(yield func(subject) bool) {
		for at := o; at == o || (inherits && at >= 0); at = w.objects[at].parent {
			for _, g := range w.objects[at].grants {
				if g.level >= need && !yield(g.to) {
					return
				}
			}
		}
	}
}

func (w *World) allowed(user int32, a action, o int32) bool {
	for at := o; w.model == Exclusions && at >= 0; at = w.objects[at].parent {
		for _, s := range w.objects[at].blocked {
			if w.includes(s, user) {
				return false
			}
		}
	}
	for s := range w.holders(o, a) {
		if w.includes(s, user) {
			return true
		}
	}
	return false
}

// Drifted returns the number of objects whose grants differ from their folder's.
func (w *World) Drifted() (n int) {
	for _, o := range w.objects[1:] {
		theirs := w.objects[o.parent].grants
		if len(o.grants) != len(theirs) || slices.ContainsFunc(o.grants, func(g grant) bool { return !slices.Contains(theirs, g) }) {
			n++
		}
	}
	return n
}
