package tuple_test

import (
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/tuple"
)

func nestedContext(depth int) string {
	return strings.Repeat(`{"k":`, depth) + "1" + strings.Repeat("}", depth)
}

func TestContextHasOneSpelling(t *testing.T) {
	deepest := nestedContext(tuple.MaxContextDepth)
	for text, want := range map[string]string{
		"":                                  "",
		" null ":                            "",
		"{ }":                               "",
		`{"b": {"z": 1, "y": []}, "a": 2}`:  `{"a":2,"b":{"y":[],"z":1}}`,
		`{"n": 9007199254740993, "f": 1.0}`: `{"f":1.0,"n":9007199254740993}`,
		`{"\u0061": "\u003c\u00e9\/"}`:      `{"a":"<é/"}`,
		deepest:                             deepest,
	} {
		c, err := tuple.ParseContext([]byte(text))
		if err != nil || c.String() != want || c.IsZero() != (want == "") {
			t.Errorf("%s: got %s, %v; want %s", text, c, err, want)
		}
	}
}

func TestContextRefuses(t *testing.T) {
	for text, message := range map[string]string{
		`"text"`:                                 "must be a JSON object",
		`{"a":`:                                  "not valid JSON",
		`{"a":1} {}`:                             "text after its closing brace",
		"{\"a\":\"\xff\"}":                       "not valid UTF-8",
		`{"a":"\ud800"}`:                         "not a whole character",
		`{"k":{"a":1,"\u0061":2}}`:               "same key twice",
		nestedContext(tuple.MaxContextDepth + 1): "nests more than 32 deep",
	} {
		_, err := tuple.ParseContext([]byte(text))
		wantMalformed(t, text, err, message)
	}
}
