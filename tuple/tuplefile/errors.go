package tuplefile

import (
	"errors"
	"fmt"
	"strings"
)

var (
	// ErrTooLarge matches the error for a file past [Options.MaxBytes],
	// [Options.MaxTuples] or the size limit of YAML that cannot be streamed.
	ErrTooLarge = errors.New("the file is too large")

	// ErrUnreadable matches the error for a failing reader and for damaged or
	// truncated gzip data. The error matches its cause too.
	ErrUnreadable = errors.New("the file could not be read to its end")
)

// A Problem is one bad line. For a tuple that spans lines, Line is its first.
type Problem struct {
	Line   int    `json:"line"` // counted from 1
	Reason string `json:"reason"`
}

// An Error lists the first bad lines of a file, in order.
type Error struct {
	Problems []Problem
	More     bool // there are further problems, which are not listed

	causes []error
}

// Error returns each problem on a line of its own.
func (e *Error) Error() string {
	lines := make([]string, 0, len(e.Problems)+1)
	for _, p := range e.Problems {
		lines = append(lines, fmt.Sprintf("line %d: %s", p.Line, p.Reason))
	}
	if e.More {
		lines = append(lines, "more bad lines follow")
	}
	return strings.Join(lines, "\n")
}

// Unwrap returns the error behind each problem, those of the caller's own function included.
func (e *Error) Unwrap() []error { return e.causes }
