// Package jsonbody decodes the JSON bodies of requests, and words what is
// wrong with one in the client's terms.
//
// A field's name matches in snake_case or camelCase. A field given twice, in
// any spelling, is always refused, and so is text that is not valid Unicode.
// An empty body is an empty object. Every error is an [*apierror.Error].
package jsonbody

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tuplewood/tuplewood/httpapi/internal/apierror"
	"github.com/tuplewood/tuplewood/tuple/textfile"
)

// The limits on a body's shape. Decoded, a value can take fifty times the bytes
// that spell it, so a limit on bytes alone would not bound memory.
const (
	MaxValues      = 250_000
	MaxBatchValues = 1_500_000
	MaxDepth       = 64
)

var (
	lenient = json.MatchCaseInsensitiveNames(true)
	strict  = json.JoinOptions(lenient, json.RejectUnknownMembers(true))
)

// Decode reads data into the struct that v points to, and refuses a field that
// it lacks: in a request to change something, that may be a misspelt restriction.
func Decode(data []byte, v any) error { return decode(data, v, strict, MaxValues) }

// DecodeBatch is [Decode] for a body that lists a great many things.
func DecodeBatch(data []byte, v any) error { return decode(data, v, strict, MaxBatchValues) }

// DecodeLenient is [Decode], but passes over unknown fields.
func DecodeLenient(data []byte, v any) error { return decode(data, v, lenient, MaxValues) }

// Read is [Decode] for a body of at most limit bytes that is yet to be read.
func Read(body io.Reader, limit int, v any) error {
	data, err := io.ReadAll(io.LimitReader(body, int64(limit)+1))
	if err != nil {
		return apierror.Invalid("the body could not be read to its end; send it again")
	}
	if len(data) > limit {
		return apierror.TooLarge("the body is over the limit of %d bytes", limit)
	}
	return Decode(data, v)
}

func decode(data []byte, v any, options json.Options, maxValues int) error {
	if len(data) < 2 || data[0] != '{' || data[1] == 0 { // perhaps a byte-order mark, or UTF-16
		text, err := textfile.Decode(data, "")
		if err != nil {
			return apierror.Invalid("the body is not JSON in UTF-8")
		}
		if data = bytes.TrimSpace([]byte(text)); len(data) == 0 {
			return nil
		}
	}
	if err := checkShape(data, maxValues); err != nil {
		return err
	}
	if err := json.Unmarshal(data, v, options); err != nil {
		return explain(err)
	}
	return nil
}

// structural marks the bytes that checkShape must look at outside a string.
var structural = [256]bool{'"': true, '{': true, '[': true, '}': true, ']': true, ',': true}

// checkShape holds data to the limits before anything is built from it. What is
// not JSON at all is left for the decoder to describe.
func checkShape(data []byte, maxValues int) error {
	depth, values := 0, 1
	for i := 0; i < len(data); i++ {
		if !structural[data[i]] {
			continue
		}
		switch data[i] {
		case '"':
			for i++; i < len(data) && data[i] != '"'; i++ {
				if data[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			values++
			if depth++; depth > MaxDepth {
				return apierror.Invalid("the JSON nests more than %d deep, which is the limit", MaxDepth)
			}
		case '}', ']':
			depth--
		case ',':
			values++
		}
	}
	if values > maxValues {
		return apierror.TooLarge("the JSON has more than %d values, which is the limit", maxValues)
	}
	return nil
}

func explain(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		switch {
		case errors.Is(err, jsontext.ErrDuplicateName):
			return apierror.Invalid("%.200s is given twice; keep one", place(syntax.JSONPointer))
		case errors.Is(err, io.ErrUnexpectedEOF):
			return apierror.Invalid("malformed JSON: the body ends too early")
		}
		return apierror.Invalid("malformed JSON at byte %d: %.200v", syntax.ByteOffset, syntax.Err)
	}
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok || semantic.GoType == nil {
		return apierror.Invalid("malformed JSON")
	}
	at, typ := semantic.JSONPointer, semantic.GoType
	if errors.Is(err, json.ErrUnknownName) {
		return apierror.Invalid("%.200s has the unknown field %.60q; it takes %s", place(at.Parent()), at.LastToken(), cmp.Or(fieldsOf(typ), "none"))
	}
	if semantic.Err != nil && reflect.PointerTo(typ).Implements(reflect.TypeFor[json.Unmarshaler]()) {
		return apierror.Invalid("%.200s: %.300v", place(at), semantic.Err)
	}
	return apierror.Invalid("%.200s must be %s", place(at), describe(typ))
}

func place(at jsontext.Pointer) string {
	if at == "" {
		return "the body"
	}
	return "the field " + string(at[1:])
}

func describe(typ reflect.Type) string {
	switch typ.Kind() {
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Slice:
		return "a list"
	case reflect.Struct, reflect.Map:
		return "a JSON object"
	}
	return "a whole number"
}

func fieldsOf(typ reflect.Type) string {
	if typ.Kind() != reflect.Struct {
		return ""
	}
	var names []string
	for _, field := range reflect.VisibleFields(typ) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}
