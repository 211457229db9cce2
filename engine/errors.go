package engine

import "github.com/tuplewood/tuplewood/engine/internal/fault"

// The classes of error. An error also matches the one from package tuple,
// schema, graph or storage that caused it.
var (
	ErrInvalid  = fault.ErrInvalid  // the input is wrong, and nothing changed
	ErrDenied   = fault.ErrDenied   // the actor lacks a permission
	ErrNotFound = fault.ErrNotFound // no such store, object or request
	ErrConflict = fault.ErrConflict // it contradicts what is stored
	ErrTooLarge = fault.ErrTooLarge // the input is past a limit
	// ErrUnavailable means that storage cannot serve the call now. A write did
	// not happen, unless the error also matches storage.ErrInDoubt.
	ErrUnavailable = fault.ErrUnavailable
)

// Finer causes. ErrNoStore also matches [ErrNotFound], and the rest [ErrInvalid].
var (
	ErrNoStore      = fault.ErrNoStore      // no store has that id or name
	ErrNoModel      = fault.ErrNoModel      // the store has no model yet
	ErrUnknownModel = fault.ErrUnknownModel // no model has that id
	ErrToken        = fault.ErrToken        // a page token is damaged, expired, or from another list
	ErrContextual   = fault.ErrContextual   // the model does not allow a contextual tuple
	ErrRepeated     = fault.ErrRepeated     // one write names a tuple twice
	ErrPrecondition = fault.ErrPrecondition // a tuple to write exists, or one to delete does not
)
