package directory

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// The limits on what one call brings.
const (
	MaxName       = 255     // characters in a name
	MaxComment    = 2000    // characters in a comment
	MaxBatch      = 100_000 // objects in one batch
	MaxLinks      = 1000    // objects that one object uses directly
	MaxRuleFields = 1000    // fields of one object that have row-level rules
)

func validateName(name string) error {
	switch {
	case utf8.RuneCountInString(name) > MaxName:
		return invalid("the name is longer than the limit of %d characters", MaxName)
	case strings.TrimSpace(name) == "":
		return invalid("the name is blank")
	case strings.ContainsRune(name, utf8.RuneError):
		return invalid("the name %q is not valid UTF-8", name)
	case strings.Contains(name, "/"):
		return invalid("the name %q cannot contain '/', which separates the names in a path", name)
	case strings.ContainsFunc(name, func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) }):
		return invalid("the name %q cannot contain control characters", name)
	}
	return nil
}

func validateComment(comment string) error {
	if utf8.RuneCountInString(comment) > MaxComment || !utf8.ValidString(comment) {
		return invalid("a comment must be valid UTF-8 of at most %d characters", MaxComment)
	}
	return nil
}
