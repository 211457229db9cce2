package rls

import (
	"errors"
	"fmt"
	"strings"
)

// ErrInvalid matches every error about rules, a field name, a viewer or a
// dialect: every error of this package but those of a [Membership].
var ErrInvalid = errors.New("invalid row-level security input")

type inputError string

func (e inputError) Error() string { return string(e) }
func (inputError) Unwrap() error   { return ErrInvalid }

func invalid(format string, args ...any) error {
	return inputError(fmt.Sprintf(format, args...))
}

// A Problem is one bad line of rules.
type Problem struct {
	Line   int    `json:"line"` // counted from 1
	Reason string `json:"reason"`
}

// maxProblems keeps the error for a wrong file, such as a whole CSV export, readable.
const maxProblems = 100

// An Error lists the bad lines of rules in order, up to 100 of them.
type Error struct {
	Problems []Problem
	More     bool // there are further problems, which are not listed
}

// Error returns each problem on a line of its own.
func (e *Error) Error() string {
	var text strings.Builder
	for _, p := range e.Problems {
		fmt.Fprintf(&text, "line %d: %s\n", p.Line, p.Reason)
	}
	if e.More {
		text.WriteString("more bad lines follow")
	}
	return strings.TrimSuffix(text.String(), "\n")
}

// Unwrap returns [ErrInvalid].
func (e *Error) Unwrap() error { return ErrInvalid }
