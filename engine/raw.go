package engine

import (
	"context"

	"github.com/tuplewood/tuplewood/engine/internal/ledger"
)

// A Result counts what a change to tuples did, or in a dry run would do.
type Result struct {
	Added     int    `json:"added"` // new, or with a new condition
	Removed   int    `json:"removed"`
	Unchanged int    `json:"unchanged"` // named, and already as asked
	Revision  uint64 `json:"revision"`  // of the store afterwards
}

// changeRaw runs a change that names tuples outright, as writes, imports and
// deletes by filter do.
func (s *Store) changeRaw(ctx context.Context, dryRun bool, plan func(*ledger.Tx) (Result, error)) (Result, error) {
	run := s.core().Update
	if dryRun {
		run = s.core().Rehearse
	}
	var result Result
	state, err := run(ctx, func(tx *ledger.Tx) (err error) {
		result, err = plan(tx)
		return err
	})
	if err != nil {
		return Result{}, err
	}
	result.Revision = state.Revision
	return result, nil
}
