package schema_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

// header takes three lines, and docHeader five.
const (
	header    = "model\n  schema 1.1\ntype user\n"
	docHeader = header + "type doc\n  relations\n"
)

const library = `# A lending library.
model
  schema 1.1

type user

type club
  relations
    define member: [user, club#member]

type shelf
  relations
    define reader: [user:*, club#member with open]

type book
  relations
    define shelf: [shelf]
    define banned: [user]
    define lender: [user, user with open]
    define reader: ([user] or lender or reader from shelf) but not banned # the ban wins
    define reviewer: reader and lender

condition open(hour: int, hours: list<int>) {
  hour in hours
}
`

func parse(t testing.TB, text string) *schema.Schema {
	t.Helper()
	s, err := schema.Parse([]byte(text))
	if err != nil {
		t.Fatalf("%v\nin:\n%.2000s", err, text)
	}
	return s
}

func marshal(t testing.TB, s *schema.Schema) []byte {
	t.Helper()
	data, err := s.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func contextOf(t testing.TB, text string) tuple.Context {
	t.Helper()
	c, err := tuple.ParseContext([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func wantError(t testing.TB, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %.500v\nwant one with %s", err, part)
	}
}

// checkRoundTrips holds s to what both of its forms promise.
func checkRoundTrips(t testing.TB, s *schema.Schema) {
	t.Helper()
	data := marshal(t, s)
	fromJSON, err := schema.ParseJSON(data)
	if err != nil {
		t.Fatalf("%v\nin:\n%.2000s", err, data)
	}
	if fromJSON.Text() != s.Text() || !bytes.Equal(marshal(t, fromJSON), data) {
		t.Fatalf("JSON changed\n%s\ninto\n%s", s.Text(), fromJSON.Text())
	}
	fromText := parse(t, s.Text())
	if !strings.Contains(s.Text(), " # module: ") && !bytes.Equal(marshal(t, fromText), data) {
		t.Fatalf("text changed\n%s\ninto\n%s", data, marshal(t, fromText))
	}
	for _, other := range []*schema.Schema{fromText, fromJSON, parse(t, s.Source())} {
		if got, want := definitions(other), definitions(s); !reflect.DeepEqual(got, want) {
			t.Fatalf("got the relations %v, want %v", got, want)
		}
	}
}

func definitions(s *schema.Schema) map[[2]string]schema.Relation {
	all := make(map[[2]string]schema.Relation)
	for _, typ := range s.Types() {
		all[[2]string{typ}] = schema.Relation{}
		for _, name := range s.Relations(typ) {
			all[[2]string{typ, name}], _ = s.Relation(typ, name)
		}
	}
	return all
}
