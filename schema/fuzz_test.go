package schema_test

import (
	"errors"
	"math/big"
	"regexp"
	"strconv"
	"testing"

	"github.com/tuplewood/tuplewood/schema"
	"github.com/tuplewood/tuplewood/tuple"
)

func fuzzParser(f *testing.F, parse func([]byte) (*schema.Schema, error)) {
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := parse(data)
		if err == nil {
			checkRoundTrips(t, s)
		} else if list, _ := errors.AsType[schema.ErrorList](err); len(list) == 0 || s != nil {
			t.Errorf("got %v and the error %#v", s, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(library))
	for _, c := range accepted {
		f.Add([]byte(docHeader + c[0]))
	}
	for _, c := range refused {
		f.Add([]byte(c[0]))
	}
	fuzzParser(f, schema.Parse)
}

func FuzzParseJSON(f *testing.F) {
	f.Add([]byte(modularJSON))
	for _, c := range accepted {
		f.Add(marshal(f, parse(f, docHeader+c[0])))
	}
	fuzzParser(f, schema.ParseJSON)
}

// FuzzInt holds the reading of whole numbers to exact arithmetic.
func FuzzInt(f *testing.F) {
	for _, seed := range []string{"0", "-12.50e1", "9223372036854775807", "92233720368547758080e-1", "1.", ".5e1", "1e-1", "+-1"} {
		f.Add(seed)
	}
	decimal := regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
	hugeExponent := regexp.MustCompile(`[eE][+-]?\d{4}`)
	c := condition(f, "x: int, want: string", "string(x) == want")
	f.Fuzz(func(t *testing.T, text string) {
		want := ""
		if decimal.MatchString(text) {
			if hugeExponent.MatchString(text) {
				return
			}
			if n, ok := new(big.Rat).SetString(text); ok && n.IsInt() && n.Num().IsInt64() {
				want = n.Num().String()
			}
		}
		values, err := tuple.ParseContext([]byte(`{"x":` + strconv.Quote(text) + `,"want":"` + want + `"}`))
		if err != nil {
			return
		}
		if holds, err := c.Eval(t.Context(), values, schema.Params{}); holds != (want != "") || holds != (err == nil) {
			t.Errorf("%q: got %v, %v; want %q", text, holds, err, want)
		}
	})
}
