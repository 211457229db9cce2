package tuplefile_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/tuple"
	"github.com/tuplewood/tuplewood/tuple/tuplefile"
)

func Example() {
	sheet := "Access review\r\nObject;Relation;User\r\ndashboard:sales;read;user:ann\r\n"
	var tuples []tuple.Tuple
	err := tuplefile.Read(strings.NewReader(sheet), tuplefile.Options{}, func(t tuple.Tuple) error {
		tuples = append(tuples, t)
		return nil
	})
	if err == nil {
		err = tuplefile.Write(os.Stdout, tuplefile.JSONLines, slices.Values(tuples))
	}
	if err != nil {
		fmt.Println(err)
	}
	// Output: {"user":"user:ann","relation":"read","object":"dashboard:sales"}
}

func TestFormatNames(t *testing.T) {
	for _, format := range allFormats {
		named, err := tuplefile.ParseFormat(strings.ToUpper(string(format)))
		typed, ok := tuplefile.FormatOfMediaType(strings.ToUpper(format.MediaType()) + " ; charset=utf-8")
		if named != format || err != nil || typed != format || !ok {
			t.Errorf("%s: by name %q, %v; by media type %q", format, named, err, typed)
		}
	}
	for name, want := range map[string]tuplefile.Format{
		"a.ndjson.gz": tuplefile.JSONLines, `C:\A.TSV`: tuplefile.CSV, "store.fga.yml": tuplefile.YAML,
		"a.txt": tuplefile.Text, "csv": "", "a.gz": "", "a.csv/b": "", "-": "",
	} {
		if got, ok := tuplefile.FormatOfName(name); got != want || ok != (want != "") {
			t.Errorf("%s: got %q, %v", name, got, ok)
		}
	}
	if _, err := tuplefile.ParseFormat("xml"); err == nil {
		t.Error("xml is a format")
	}
	if got, ok := tuplefile.FormatOfMediaType("application/x-www-form-urlencoded"); ok {
		t.Errorf("a form is %q", got)
	}
}
