// Package intake keeps a directory whole under the changes that do not come
// through package directory: raw tuples and new models. Each function passes
// over a store that is not a directory.
package intake

import (
	"cmp"
	"context"
	"errors"

	"github.com/tuplewood/tuplewood/engine/audit"
	"github.com/tuplewood/tuplewood/engine/internal/fault"
	"github.com/tuplewood/tuplewood/engine/internal/layout"
	"github.com/tuplewood/tuplewood/engine/internal/ledger"
	"github.com/tuplewood/tuplewood/engine/internal/request"
	"github.com/tuplewood/tuplewood/engine/internal/trail"
	"github.com/tuplewood/tuplewood/engine/internal/tree"
	"github.com/tuplewood/tuplewood/tuple"
)

// errRefused matches the errors for raw changes that would damage a directory.
var errRefused = fault.New(fault.ErrConflict, "refused in a directory store")

func refuse(format string, args ...any) error { return fault.New(errRefused, format, args...) }

// Keeps reports whether a tuple is one that syncs and deletes by filter pass over.
func Keeps(state *ledger.State, t tuple.Tuple) bool { return isRootOwn(t) && tree.Is(state) }

func isRootOwn(t tuple.Tuple) bool {
	return t.Object == tree.Root && (t.Key() == tree.SignedIn || t.Key() == tree.Business)
}

// Raw checks the tuples that tx has changed, brings the records into line with
// them, and adds the audit entry. Its work is linear in the size of the change.
func Raw(ctx context.Context, tx *ledger.Tx, action string, details audit.Details) error {
	if !tree.Is(tx.Before()) {
		return nil
	}
	before, err := tree.Open(tx.Before())
	if err != nil {
		return err
	}
	delta := tx.Seal()
	c := newChecker(tx, before, before.At(tx.State()))
	for t := range delta.Deletes {
		if err := c.deleted(t); err != nil {
			return err
		}
	}
	for t := range delta.Writes {
		if t.Relation == layout.Business && tree.IsFolder(t.Object) {
			return refuse("tuple %q would change the plan, which raw tuples cannot do; leave it out, and set the directory's plan instead", t.Key())
		}
		if err := c.written(t); err != nil {
			return err
		}
	}
	if c.lostAdmin && !c.after.HasAdmin() {
		return refuse("%s", tree.ErrLastAdmin.Error())
	}
	c.log.Events = append(c.log.Events, trail.Event{Actor: tree.System, Action: action, Object: tree.Root, Details: details})
	return c.log.Commit(ctx, tx, before)
}

// Failed returns the error of a raw change, once it is in the audit log if it
// is a refusal by [Raw]. The state is the one that the change failed on.
func Failed(ctx context.Context, store *ledger.Store, state *ledger.State, action string, err error) error {
	if !errors.Is(err, errRefused) {
		return err
	}
	t, failure := tree.Open(state)
	if failure == nil {
		failure = trail.Append(ctx, store, t, trail.Event{
			Actor: tree.System, Action: action, Object: tree.Root, Refused: true, Details: audit.Details{Reason: err.Error()},
		})
	}
	return cmp.Or(failure, err)
}

// Forget removes everything but the tuples that t holds about an object which
// leaves the directory, so that whatever takes its id next inherits nothing.
func Forget(tx *ledger.Tx, t tree.Tree, log *trail.Change, object string) error {
	t.DropName(tx, object)
	for field := range t.Rules(object) {
		tx.Remove(tree.RulesKey(object, field))
	}
	log.Ended = append(log.Ended, object)
	return request.DropAll(tx, log, object)
}
