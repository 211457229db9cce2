package httpapi

import (
	"reflect"
	"strings"
	"testing"

	"github.com/tuplewood/tuplewood/httpapi/internal/jsonbody"
)

var plainBodies = []string{
	question("user:ann", "viewer", "doc:1"),
	question("user:ann", "viewer", "doc:1", `"contextual_tuples":{"tuple_keys":[]}`, `"authorization_model_id":""`, `"consistency":"HIGHER_CONSISTENCY"`),
	` { "checks": [ {"correlation_id": "1", "tuple_key": {"object": "a:b"}},` + "\r\n\t" +
		question("u:1", "r", "o:1", `"contextual_tuples":{"tuple_keys":[]}`) + ` ], "consistency": "UNSPECIFIED" } `,
}

// scansAsDecoded reports whether body is plain, and if it is holds the scan to the decoder.
func scansAsDecoded(t *testing.T, body string) (plain bool) {
	for _, pair := range [][2]plainBody{{new(checkRequest), new(checkRequest)}, {new(batchCheckRequest), new(batchCheckRequest)}} {
		if scanned, decoded := pair[0], pair[1]; scanPlain([]byte(body), scanned) {
			plain = true
			if err := jsonbody.DecodeLenient([]byte(body), decoded); err != nil || !reflect.DeepEqual(scanned, decoded) {
				t.Errorf("%q\nscanned %+v\ndecoded %+v, %v", body, scanned, decoded, err)
			}
		}
	}
	return plain
}

func TestAScanAgreesWithTheDecoder(t *testing.T) {
	insertions := append(strings.Split("{}[],:\"\\ x\x00\n\xff", ""), `\u0041`, `"user":"x",`, `"consistency":"",`, `"tuple_key":{"user":"x"},`, "null")
	for _, body := range plainBodies {
		if !scansAsDecoded(t, body) {
			t.Errorf("%s is not taken as plain", body)
		}
		for i := range len(body) + 1 {
			scansAsDecoded(t, body[:i])
			scansAsDecoded(t, body[:i]+body[min(i+1, len(body)):])
			for _, insertion := range insertions {
				scansAsDecoded(t, body[:i]+insertion+body[i:])
			}
		}
	}
}

func FuzzScan(f *testing.F) {
	for _, body := range plainBodies {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) { scansAsDecoded(t, body) })
}
