// Package fault defines the engine's errors, which package engine exports.
// Each error that a caller can act on matches exactly one class, and may match
// one finer cause as well.
package fault

import (
	"errors"
	"fmt"

	"github.com/tuplewood/tuplewood/graph"
	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/storage"
	"github.com/tuplewood/tuplewood/tuple/textfile"
	"github.com/tuplewood/tuplewood/tuple/tuplefile"
)

// The classes.
var (
	ErrInvalid     = errors.New("invalid input")
	ErrDenied      = errors.New("permission denied")
	ErrNotFound    = errors.New("not found")
	ErrConflict    = errors.New("conflict")
	ErrTooLarge    = errors.New("over a limit")
	ErrUnavailable = errors.New("unavailable")
)

// The finer causes.
var (
	ErrNoStore      = New(ErrNotFound, "no such store")
	ErrNoModel      = New(ErrInvalid, "the store has no model yet; write one first")
	ErrUnknownModel = New(ErrInvalid, "no such model")
	ErrToken        = New(ErrInvalid, "the continuation token is not valid for this request; start again without it")
	ErrContextual   = New(ErrInvalid, "invalid contextual tuple")
	ErrRepeated     = New(ErrInvalid, "a tuple is named twice")
	ErrPrecondition = New(ErrInvalid, "a tuple to write exists, or one to delete does not")
	ErrClosed       = New(ErrUnavailable, "the engine is closed")
)

type classed struct {
	error
	class error
}

func (c classed) Unwrap() []error { return []error{c.class, c.error} }

// New returns an error that matches class and whatever the format wraps. Its
// message is the format's alone.
func New(class error, format string, args ...any) error {
	return classed{fmt.Errorf(format, args...), class}
}

// classes lists, for each class, the errors of other packages that belong to
// it. The first match wins.
var classes = []struct {
	class  error
	causes []error
}{
	{ErrNoStore, []error{storage.ErrNoStore}},
	{ErrTooLarge, []error{schema.ErrTooLarge, tuplefile.ErrTooLarge}},
	{ErrUnavailable, []error{storage.ErrUnavailable, storage.ErrNoSpace, storage.ErrInDoubt, storage.ErrCorrupt}},
	{ErrConflict, []error{storage.ErrExists}},
	{ErrInvalid, []error{
		tuple.ErrMalformed, textfile.ErrEncoding, tuplefile.ErrUnreadable, storage.ErrTrimmed,
		schema.ErrInvalid, schema.ErrUnknownType, schema.ErrUnknownRelation, schema.ErrNotAllowed, schema.ErrCondition,
		graph.ErrUser, graph.ErrTooMuchWork,
	}},
}

// Classify gives an error from a lower package its class. It returns any
// other error, and nil, as it is.
func Classify(err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[classed](err); ok {
		return err
	}
	for _, c := range classes {
		for _, cause := range c.causes {
			if errors.Is(err, cause) {
				return classed{err, c.class}
			}
		}
	}
	if _, ok := errors.AsType[*tuplefile.Error](err); ok {
		return classed{err, ErrInvalid}
	}
	return err
}
